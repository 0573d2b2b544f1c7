import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { closeWorkspace } from '../../src/sync/mirror.ts';
import { planMoves } from '../../src/sync/mtimes.ts';
import { writeFiles } from '../support/project.ts';
import { syncedProject, withPrograms } from '../support/tree.ts';

test('moved times keep their order, new content is newer than the last job, and none is in the future', () => {
  const window = { fromMs: 1000, nowMs: 1100 };
  const times = fc.uniqueArray(fc.tuple(fc.integer({ min: 0, max: 2000 }), fc.boolean()), {
    selector: ([time]) => time,
  });
  fc.assert(
    fc.property(times, (list) => {
      const moves = planMoves(new Map(list), new Map(), window);
      const given = list
        .toSorted(([a], [b]) => a - b)
        .map(([time, isNew]) => [moves.get(time) ?? time, isNew]);
      for (const [index, [time, isNew]] of given.entries()) {
        assert.ok(time < window.nowMs && time > (given[index - 1]?.[0] ?? -1));
        assert.ok(!isNew || time > window.fromMs);
      }
      const unchanged = new Map(list.map(([time]) => [time, false]));
      assert.deepEqual(planMoves(unchanged, moves, { fromMs: 1200, nowMs: 1300 }), moves);
    }),
  );
});

function timedProject(t, seconds) {
  const p = syncedProject(t, Object.fromEntries(Object.keys(seconds).map((path) => [path, 'one'])));
  const date = (path, time) => fs.utimesSync(join(p.root, path), time, time);
  for (const [path, time] of Object.entries(seconds)) date(path, time);
  const job = async (during) => {
    await p.sync();
    const times = Object.keys(seconds).map((path) => fs.statSync(join(p.workspace, path)).mtimeMs);
    during?.();
    await closeWorkspace(p.workspace, p.env, p.signal);
    return times;
  };
  return { ...p, date, job };
}

test("files have the originator's mtimes, also after a touch and after a job changed them", async (t) => {
  const p = timedProject(t, { a: 1000.25, b: 1000.5, c: 3000 });
  assert.deepEqual(await p.job(() => writeFiles(p.workspace, { a: 'spoiled' })), [1_000_250, 1_000_500, 3e6]);
  p.date('b', 1000.125);
  assert.deepEqual(await p.job(), [1_000_250, 1_000_125, 3e6]);
});

test('new content with an old mtime is newer than the last job, keeps its place, and then stays', async (t) => {
  const p = timedProject(t, { older: 1000, edited: 2000, newer: 3000 });
  let builtMs;
  await p.job(() => (builtMs = Date.now()));
  p.write({ edited: 'two' });
  p.date('edited', 2000);
  const [older, edited, newer] = await p.job();
  assert.equal(older, 1e6);
  assert.ok(builtMs < edited && edited < newer && newer <= Date.now(), `${builtMs} ${edited} ${newer}`);
  assert.deepEqual(await p.job(), [older, edited, newer]);

  p.date('older', 2500);
  const [touched, ...others] = await p.job();
  assert.ok(others[0] < touched && touched < others[1]);
});

test("files from an originator whose clock is ahead keep their order in the listener's past", async (t) => {
  const ahead = Date.now() / 1000 + 3600;
  const p = timedProject(t, { built: ahead, source: ahead + 5 });
  const [built, source] = await p.job();
  assert.ok(built < source && source <= Date.now());
  assert.deepEqual(await p.job(), [built, source]);
});

test('an edit is known by its content when the sender gives no checksums', async (t) => {
  const p = timedProject(t, { a: 1000 });
  await p.serve({ env: withPrograms(t, p.env, { rsync: 'exec rsync "$@" --protocol=29' }) });
  const first = await p.pull();
  writeFiles(p.workspace, { a: 'two' });
  assert.equal(await p.pull(), first);
  p.write({ a: 'two' });
  p.date('a', 1000);
  assert.notEqual(await p.pull(), first);
  assert.ok(fs.statSync(join(p.workspace, 'a')).mtimeMs > 1e6);
});
