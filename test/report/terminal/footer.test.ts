import assert from 'node:assert/strict';
import { test } from 'node:test';
import { footer } from '../../../src/report/terminal/footer.ts';
import { palette } from '../../../src/report/terminal/palette.ts';
import { Progress } from '../../../src/report/terminal/progress.ts';
import { listener, planned, verdict } from '../runs.ts';

const context = { paint: palette(false), verbose: false, root: '/app', cwd: '/app' };
const files = (...times) => planned(times.map((expectedMs, index) => ({ path: `${index}.js`, expectedMs })));
const started = (file, atMs = 0) => ({ type: 'started', file, listenerId: 'box-1', worker: 1, atMs });
const finished = (file, durationMs) => ({
  type: 'verdict',
  file,
  verdict: verdict('', 'failed', { durationMs }),
});
const box = listener('box-1', 'running', { slots: 2 });

function after(events) {
  const progress = new Progress();
  for (const event of events) progress.apply({ atMs: 0, ...event });
  return progress;
}

test("the footer has the counts, the time left, each listener's phase and a slow file", () => {
  const installing = listener('box-2', 'installing', { detail: 'npm ci' });
  const progress = after([files(21_000, 1000), box, installing, started(0), started(1), finished(1, 1000)]);
  assert.deepEqual(footer(context, progress, 12_000, { columns: 80, rows: 24 }), [
    '━━━━━━━━━━━━━━──────────────  1/2 · 1 failed · about 9s left',
    'box-1  1/2 running      box-2  npm ci 12s',
    'running for 12s: 0.js',
  ]);
});

test('the time left shares the work among the slots, at the pace seen so far', () => {
  const begun = [files(9000, 9000, 9000, 9000, 9000), box, started(0)];
  assert.equal(after(begun).timeLeftMs(0), 22_500);
  assert.equal(after([...begun, finished(0, 19_000), started(1)]).timeLeftMs(0), 36_000);
});

test('with no recorded times, there is no estimate until a file has ended', () => {
  const begun = [files(undefined, undefined, undefined), box, started(0), started(1)];
  assert.equal(after(begun).timeLeftMs(0), undefined);
  assert.equal(after([...begun, finished(0, 4000)]).timeLeftMs(0), 4000);
});

test('200 listeners fit a window of any size, and one that holds the run up stays in sight', () => {
  const fleet = Array.from({ length: 200 }, (_, n) =>
    listener(`构建机-with-a-very-long-host-name-${n}`, 'running'),
  );
  const progress = after([files(1000), ...fleet, listener('box-1', 'out'), started(0)]);
  for (const columns of [1, 10, 25, 40, 80, 200]) {
    for (const rows of [2, 8, 24, 100]) {
      const lines = footer(context, progress, 9000, { columns, rows });
      assert.ok(lines.length < rows && lines.length <= 8);
      for (const line of lines) assert.ok(line.replace(/[构建机]/g, 'xx').length < columns, line);
    }
  }
  const text = footer(context, progress, 0, { columns: 80, rows: 24 }).join('\n');
  assert.match(text, /201 listeners: 200 running · 1 out\nbox-1 +out/);
});
