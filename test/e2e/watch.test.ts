import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, BINARY, processesOf, project, tempFolder, until } from '../support/project.ts';
import { terminal } from '../support/terminal.ts';

const COMMANDS = { runner: 'command', command: ['sh', '{file}'], files: ['**/*.test.sh'] };
const WAITING = /Waiting for a save\n$/;

/** `gorgon start --watch` with no terminal and a closed stdin. `after` gives what a change makes it print. */
function watching(app, args, options) {
  const run = app.spawnGorgon(['start', '--watch', ...args], options);
  const after = async (change = async () => {}) => {
    const from = run.output.length;
    await change();
    const fresh = () => run.output.slice(from);
    await until(
      () => WAITING.test(fresh()),
      () => `the end of a run in:\n${run.output}`,
    );
    return fresh();
  };
  return Object.assign(run, { after });
}

const headings = (output) => output.match(/^(?:First run|Changed: .*)$/gm);

test('every kind of save starts one run, with the failures first, and errors do not end the watch', async (t) => {
  const order = join(tempFolder(t), 'order');
  const noted = (name, rest = '') => `echo ${name} >> ${order}; ${rest}`;
  const repo = project(t, {
    'package.json': { workspaces: ['app', 'lib'] },
    'lib/package.json': { name: 'lib' },
    'lib/state': 'good',
    'app/package.json': { name: 'app' },
    'app/node_modules/dep/index.js': '',
    'app/gorgon.json': COMMANDS,
    'app/slow.test.sh': noted('slow', 'sleep 0.1'),
    'app/z.test.sh': noted('z', 'grep -q good ../lib/state'),
  });
  const at = (path) => join(repo.dir, path);
  const run = watching(repo, ['--no-cache', '--workers', '1', '--json', 'report.json'], { cwd: 'app' });
  assert.match(await run.after(), /^First run\n[^]*2 passed[^]*PASS/);
  const descriptors = () => fs.readdirSync(`/proc/${run.pid}/fd`).length;
  const [openAtFirst, processesAtFirst] = [descriptors(), processesOf(t).length];

  const renamed = await run.after(() => {
    repo.write({ 'app/gorgon.json': COMMANDS, 'app/node_modules/dep/index.js': 'new', 'lib/.state.swp': '' });
    repo.write({ 'lib/state.new': 'bad' });
    fs.renameSync(at('lib/state.new'), at('lib/state'));
  });
  assert.deepEqual(headings(renamed), ['Changed: ../lib/state']);
  assert.match(renamed, /1 failed · 1 passed[^]*FAIL +Waiting/);
  assert.equal(JSON.parse(repo.read('app/report.json')).status, 'failed');
  assert.deepEqual(JSON.parse(repo.read('app/.gorgon/failed.json')), ['z.test.sh']);

  fs.rmSync(order);
  assert.match(await run.after(() => repo.write({ 'lib/state': 'good again' })), /PASS/);
  assert.equal(fs.readFileSync(order, 'utf8'), 'z\nslow\n');
  assert.equal(JSON.parse(repo.read('app/report.json')).status, 'passed');

  assert.match(await run.after(() => repo.write({ 'app/new/deep/n.test.sh': 'true' })), /3 passed/);
  const remade = await run.after(() => {
    fs.rmSync(at('app/new'), { recursive: true });
    repo.write({ 'app/new/deep/n.test.sh': 'false' });
  });
  assert.match(remade, /1 failed · 2 passed/);
  assert.match(await run.after(() => repo.write({ 'app/new/deep/n.test.sh': ':' })), /3 passed/);
  assert.match(await run.after(() => fs.rmSync(at('app/new'), { recursive: true })), /2 passed/);

  assert.match(await run.after(() => repo.write({ 'app/gorgon.json': '{' })), /gorgon\.json[^]*ERROR/);
  const narrower = { ...COMMANDS, files: ['z.test.sh'] };
  assert.match(await run.after(() => repo.write({ 'app/gorgon.json': narrower })), /1 passed/);
  for (let save = 0; save < 4; save++)
    assert.deepEqual(headings(await run.after(() => repo.write({ 'app/.env': `A=${save}` }))), [
      'Changed: .env',
    ]);

  await until(() => descriptors() <= openAtFirst, 'the runs to close their files', 5000);
  assert.equal(processesOf(t).length, processesAtFirst);
  assert.ok(!run.output.includes('\u001B'));
  assert.doesNotMatch(run.output, /warning/i);
  run.child.kill('SIGTERM');
  assertExit(await run.exited, 143);
});

test("a run's own output neither cancels it nor starts runs without end, and hides no save", async (t) => {
  const writes = 'date +%N > stamp.txt; mkdir run-$$; date > run-$$/data; date +%N > dist/app.js';
  const app = project(t, {
    'gorgon.json': COMMANDS,
    'dist/app.js': '',
    'stamp.txt': '',
    'a.test.sh': `${writes}; sleep 0.1`,
  });
  const run = watching(app, ['--no-cache']);
  const learning = await run.after();
  assert.equal(learning.match(/^Files +1 passed/gm).length, headings(learning).length, learning);
  assert.ok(headings(learning).length <= 3, learning);

  const gate = join(tempFolder(t), 'gate');
  const saved = await run.after(async () => {
    app.write({ 'a.test.sh': `${writes}; touch ${gate}.met; until [ -e ${gate} ]; do sleep 0.02; done` });
    await until(() => fs.existsSync(`${gate}.met`), 'the test to begin');
    app.write({ 'b.test.sh': 'false' });
    fs.writeFileSync(gate, '');
  });
  assert.deepEqual(headings(saved), ['Changed: a.test.sh', 'Changed: b.test.sh']);
  assert.match(saved, /FAIL +Waiting/);
});

test('on a listener, a save cancels the stale run, which shows no verdict and writes no report', async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  const begun = join(tempFolder(t), 'begun');
  const app = project(t, {
    'gorgon.json': { ...COMMANDS, artifacts: ['shots/*'] },
    'a.test.sh': 'mkdir -p shots; date +%N > shots/$$.png; . ./lib.sh',
    'lib.sh': 'true',
  });
  const run = watching(app, [...pool.flags, '--json', 'report.json']);
  const first = await run.after();
  assert.match(first, /on listeners[^]*Copied back[^]*PASS/);
  assert.deepEqual(headings(first), ['First run']);

  const output = await run.after(async () => {
    for (const turn of [1, 2, 3]) {
      app.write({ 'lib.sh': `touch ${begun}${turn}; sleep 600` });
      await until(() => fs.existsSync(begun + turn), 'the stale run to begin');
    }
    assert.equal(JSON.parse(app.read('report.json')).status, 'passed');
    app.write({ 'lib.sh': 'echo newest; false' });
  });
  assert.equal(headings(output).length, 4);
  assert.deepEqual(output.match(/^Files.*/gm), ['Files  1 failed']);
  assert.match(output, /newest/);
  assert.doesNotMatch(output, /cancel|not run|warning/i);
  assert.ok(!processesOf(t).some(({ command }) => command.startsWith('sleep 600')));

  assert.match(await run.after(() => app.write({ 'lib.sh': 'true # again' })), /PASS/);
  assertExit(await app.gorgon(['start', '--failed', '--local']), 0);
});

test('in a terminal, the keys filter, update and quit, and each run has the screen to itself', async (t) => {
  const app = project(
    t,
    {
      'package.json': { scripts: { test: 'jest' } },
      'sum.test.js': `it('adds', () => {}); it('carries', () => expect(2).toMatchInlineSnapshot('1'));`,
      'text.test.js': `it('joins', () => {});`,
    },
    { framework: 'jest-30' },
  );
  const thenMode = ['sh', '-c', '"$@"; code=$?; stty -a | grep -o ".icanon"; exit $code', 'sh'];
  const { tmux, shows } = terminal(t, app.dir, [
    ...thenMode,
    process.execPath,
    BINARY,
    'start',
    '--watch',
    '--workers',
    '1',
  ]);
  const press = (keys, expected) => (tmux('send-keys', ...keys), shows(expected));

  await shows(
    /^First run[^]*1 failed · 1 passed[^]*FAIL +Waiting for a save · a all · f failed · h help · q quit/,
  );
  await press(['h'], /filter by test name[^]*Waiting/);
  await press(['t', 'x', 'Escape'], /Waiting/);
  const failed = await press(['f'], /^Running again · failed files only[^]*Files +1 failed\n[^]*Waiting/);
  assert.doesNotMatch(failed, /First run|filter by/);
  await press(['t', 'addz', 'BSpace', 's'], /Test name pattern › adds/);
  await press(['Enter'], /1 passed · 1 skipped[^]*PASS.*failed files only · tests \/adds\//);
  await press(['t', 'Enter', 'u'], /^Updating snapshots|^Changed: sum/);
  await shows(/PASS +Waiting for a save · a all/);
  assert.match(app.read('sum.test.js'), /toMatchInlineSnapshot\(`2`\)/);
  await press(['p', 'nothing', 'Enter'], /No test file matches nothing[^]*ERROR/);
  await press(['p', 'TEXT', 'Enter'], /Files +1 passed[^]*PASS.*files \/TEXT\//);
  const all = await press(['a'], /^Running all files\n[^]*Files +2 passed\n[^]*PASS/);
  assert.doesNotMatch(all, /cached/);
  await press(['q'], / icanon\nexit 0/);
});

test('the cache is on: undoing an edit runs nothing, and prints no line for the file', async (t) => {
  const app = project(t, { 'gorgon.json': COMMANDS, 'a.test.sh': '. ./lib.sh', 'lib.sh': 'true' });
  const run = watching(app, []);
  await run.after();
  assert.match(await run.after(() => app.write({ 'lib.sh': 'false' })), /FAIL +Waiting/);

  const undone = await run.after(() => app.write({ 'lib.sh': 'true' }));
  assert.match(undone, /1 of 1 file cached[^]*PASS/);
  assert.doesNotMatch(undone, /a\.test\.sh/);
  assert.deepEqual(JSON.parse(app.read('.gorgon/failed.json')), []);
});

test('flags that cannot go with --watch are refused', async (t) => {
  const app = project(t, { 'gorgon.json': COMMANDS, 'a.test.sh': 'true' });
  for (const args of [['--list'], ['--cache-audit'], ['--failed', 'a.test.sh']]) {
    const result = await app.gorgon(['start', '--watch', ...args]);
    assertExit(result, 3);
    assert.match(result.stderr, /Give one or the other/);
  }
});
