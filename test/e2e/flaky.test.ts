// `--repeat`, `--fail-on-flaky`, and `gorgon bisect` in ways that do not depend on the runner.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';

const SHELL = { command: ['sh', '{file}'], files: '*.sh', job: { install: false } };
const MOCHA = { framework: 'mocha-12' };
/** JavaScript for a number that no other run gets, counted from 0. */
const nextNumber = (marks) =>
  `(() => { for (let n = 0; ; n++) try { require('fs').mkdirSync('${marks}/' + n); return n; } catch {} })()`;

test('--repeat uses every listener, and gives each test its rate and distinct failures', async (t) => {
  const marks = tempFolder(t);
  const pool = cluster(t);
  await pool.listeners(['box-1', 'box-2']);
  const files = {
    'test/a.js': `const n = ${nextNumber(marks)};
      let runsHere = 0;
      before(function (done) {
        this.timeout(0);
        const look = () => (require('fs').existsSync('${marks}/1') ? done() : setTimeout(look, 20));
        look();
      });
      it('steady', () => { if (runsHere++ || globalThis.ran) throw new Error('stale'); globalThis.ran = true; });
      it('shaky', () => { if (n < 3) throw new Error(n < 2 ? 'timed out' : 'reset'); });`,
    'gorgon.json': { runner: 'mocha', retries: 2, job: { install: false } },
  };
  const run = await project(t, files, MOCHA).start([...pool.flags, '--repeat', '8']);

  assertExit(run, 1);
  const { repeats, attempts } = run.file('test/a.js');
  assert.deepEqual([repeats.runs, repeats.failed, fs.readdirSync(marks).length], [8, 3, 8]);
  assert.deepEqual(
    repeats.tests.map(({ name, failures }) => [name, ...failures.map(({ count }) => count)]),
    [['shaky', 2, 1]],
  );
  assert.equal(new Set(attempts.map(({ listener }) => listener)).size, 2);
  assert.match(run.output, /shaky +failed 3 of 8 runs \(37\.5%\)\n +2 times.*\n +Error: timed out/);
});

test('--repeat never takes a cached pass, and stops early with --fail-fast', async (t) => {
  const marks = tempFolder(t);
  const files = {
    'test/a.js': `it('passes', () => {});`,
    'test/b.js': `it('fails late', () => { if (${nextNumber(marks)} === 2) throw new Error('now'); });`,
    'gorgon.json': { runner: 'mocha', cache: true },
  };
  const p = project(t, files, MOCHA);
  await p.start(['test/a.js']);
  assert.equal((await p.start(['test/a.js'])).file('test/a.js').cached, true);
  assert.equal((await p.start(['test/a.js', '--repeat', '2'])).file('test/a.js').repeats.runs, 2);

  const stopped = await p.start(['test/b.js', '--repeat', '500', '--fail-fast', '--workers', '1']);
  assertExit(stopped, 1);
  assert.equal(stopped.file('test/b.js').repeats.runs, 3);
});

test('--repeat refuses more runs than a job holds, and says how many fit', async (t) => {
  const files = Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`${n}.sh`, 'exit 1']));
  const run = await project(t, { ...files, 'gorgon.json': SHELL }).start(['--repeat', '9999']);

  assertExit(run, 3);
  assert.match(run.output, /9,999 repeats of 30 files are too many.*\n.*--repeat 8333 or less/);
});

test('a file that passes on a retry gets a hint, and fails the run with --fail-on-flaky', async (t) => {
  const mark = join(tempFolder(t), 'tried');
  const p = project(t, {
    'a.sh': `if [ -e ${mark} ]; then rm ${mark}; else touch ${mark}; exit 1; fi`,
    'gorgon.json': { ...SHELL, retries: 1 },
  });
  const lenient = await p.start();
  assertExit(lenient, 0);
  assert.match(lenient.output, /Hint: It passed on a retry.*\n +Find the cause: gorgon bisect a\.sh\n/);

  const strict = await p.start(['--fail-on-flaky']);
  assertExit(strict, 1);
  assert.deepEqual([strict.report.status, strict.file('a.sh').status], ['failed', 'flaky']);
  assert.deepEqual(JSON.parse(p.read('.gorgon/failed.json')), ['a.sh']);
});

test('one polluter among 200 files takes at most 10 rounds on one slot, and 4 on eight', async (t) => {
  const innocent = Array.from({ length: 198 }, (_, n) => [`test/${n + 100}.js`, `it('passes', () => {});`]);
  const files = {
    ...Object.fromEntries(innocent),
    'test/170-x.js': `it('pollutes', () => { globalThis.left = true; });`,
    'test/z.js': `it('minds', () => { if (globalThis.left) throw new Error('polluted'); });`,
    'package.json': { scripts: { test: 'mocha && touch published' } },
  };
  const p = project(t, files, MOCHA);
  assertExit(await p.start(['--workers', '1']), 1);

  async function assertFound(slots, most) {
    const found = await p.gorgon(['bisect', 'test/z.js', '--workers', slots]);
    assertExit(found, 0);
    assert.match(found.output, /test\/z\.js fails only after test\/170-x\.js has run/);
    assert.ok(new Set(found.output.match(/^Round \d+/gm)).size <= most, found.output);
  }
  await assertFound('1', 10);
  await assertFound('8', 4);
  // Now it is enough that Mocha loads it.
  p.write({ 'test/170-x.js': `globalThis.left = true; it('passes', () => {});` });
  await assertFound('8', 4);
  assert.ok(!p.exists('published'), 'the test script went on as if the tests had passed');
});

test('bisect exits 1 for a file that does not fail, and 3 for one that is no test file', async (t) => {
  const p = project(t, { 'a.sh': '', 'gorgon.json': SHELL });
  const none = await p.gorgon(['bisect', 'a.sh']);
  assertExit(none, 1);
  assert.match(none.output, /NO CAUSE/);
  for (const path of ['gorgon.json', 'missing.sh']) assertExit(await p.gorgon(['bisect', path]), 3);
});
