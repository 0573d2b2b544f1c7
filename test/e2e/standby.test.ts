import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, frameworkModules, processesOf, project, tempFolder, until } from '../support/project.ts';

const RUNNERS = [
  { runner: 'jest', framework: 'jest-30', standbys: 3, setting: (value) => ({ globals: { VALUE: value } }) },
  {
    runner: 'vitest',
    framework: 'vitest-4',
    standbys: 2,
    setting: (value) => ({ define: { VALUE: value }, test: { globals: true } }),
  },
];

for (const { runner, framework, standbys, setting } of RUNNERS) {
  test(`${runner}: a save is run by processes that waited for it, with nothing stale, until an install`, async (t) => {
    const log = join(tempFolder(t), 'log');
    const config = (value, first = '') => ({
      [`${runner}.config.mjs`]: `import fs from 'node:fs';
        const { pid, argv } = process;
        fs.appendFileSync('${log}', JSON.stringify({ pid, argv }) + '\\n');
        ${first}
        export default ${JSON.stringify(setting(value))};`,
    });
    const app = project(t, {
      'package.json': {},
      'gorgon.json': { runner },
      'a.test.js': `it('a', () => { process.stdout.write('the value is ' + VALUE + '\\n'); expect(VALUE).toBe(1); });`,
      'b.test.js': `it('b', () => expect(require('fs').readFileSync('data.txt', 'utf8')).toBe('good'));`,
      'data.txt': 'good',
      ...config(1),
    });
    // A folder of its own, for the record of an install.
    fs.mkdirSync(join(app.dir, 'node_modules'));
    fs.symlinkSync(join(frameworkModules(framework), runner), join(app.dir, 'node_modules', runner));
    const run = app.spawnGorgon(['start', '--watch', '--workers', '1']);
    const waiting = () =>
      processesOf(t).flatMap(({ pid, command }) => (command.includes('standby.entry') ? pid : []));
    /** What the run after a change printed, and the processes that read its config. */
    const after = async (files) => {
      const from = run.output.length;
      fs.writeFileSync(log, '');
      app.write(files);
      await until(
        () => run.output.slice(from).endsWith('Waiting for a save\n') && waiting().length === standbys,
        () => `${standbys} standbys after:\n${run.output}`,
      );
      const readers = fs.readFileSync(log, 'utf8').trim().split('\n').map(JSON.parse);
      return { output: run.output.slice(from), readers };
    };
    const first = await after({});
    assert.match(first.output, /PASS/);

    let before = waiting();
    // Only the running job has a folder of logs.
    const check = `if (process.env.GORGON_JOB_ID) fs.statSync('.gorgon/logs/' + process.env.GORGON_JOB_ID);`;
    const second = await after(config(2, check));
    assert.match(second.output, /the value is 2[^]*FAIL/);
    assert.ok(second.readers.every(({ pid }) => before.includes(pid)));
    assert.ok(!waiting().some((pid) => before.includes(pid)));
    assert.deepEqual(second.readers[0].argv, first.readers[0].argv);

    // What a standby used is recorded as any other process's.
    assert.match((await after(config(1, '// again'))).output, /2 passed/);
    assert.match(
      (await after({ 'a.test.js': `${app.read('a.test.js')} // edited` })).output,
      /1 of 2 files cached[^]*PASS/,
    );
    assert.match((await after({ 'data.txt': 'bad' })).output, /1 failed[^]*1 of 2 files cached[^]*FAIL/);

    const dead = await after(config(2, `fs.writeSync(2, 'its last words'); process.exit(7);`));
    assert.match(dead.output, /could not list its test files[^]*its last words/);

    before = waiting();
    const installed = await after({
      'node_modules/.package-lock.json': {},
      'data.txt': 'good',
      ...config(1),
    });
    assert.match(installed.output, /PASS/);
    assert.ok(!installed.readers.some(({ pid }) => before.includes(pid)));

    run.child.kill('SIGTERM');
    await run.exited;
    assert.deepEqual(waiting(), []);
  });
}

test("Jest's worker loads beside its host, unless it must start with a variable or a module", async (t) => {
  const app = project(
    t,
    {
      'package.json': {},
      'gorgon.json': { runner: 'jest' },
      'jest.config.js': `if (process.env.SETS) process.env.FROM_CONFIG = '1'; module.exports = {};`,
      'preload.js': '',
      'a.test.js': `const own = (name) => require('fs').readFileSync('/proc/self/' + name, 'utf8');
        it('a', () => {
          expect(own('cmdline').includes('standby.entry')).toBe(process.env.STANDBY === 'yes');
          expect(own('environ').includes('FROM_CONFIG=1')).toBe('SETS' in process.env);
          expect(process.env.JEST_WORKER_ID).toBe('1');
        });`,
    },
    { framework: 'jest-29' },
  );
  for (const env of [{ STANDBY: 'yes' }, { SETS: '1' }, { NODE_OPTIONS: '--require ./preload.js' }])
    assertExit(await app.start(['--workers', '1'], { env }), 0);
});
