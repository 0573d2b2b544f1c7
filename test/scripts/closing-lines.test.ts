import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, project, ROOT } from '../support/project.ts';

const script = (name) => JSON.stringify(join(ROOT, 'scripts', 'testing', name));
const HEAD = `import { describe, test } from 'node:test';`;

/** `tests.mjs` runs test files as `npm test` does, and `checks.mjs` runs checks as `.ci/run` does. */
function repository(t) {
  const repo = project(t, {
    'good.mjs': `${HEAD} test('adds', () => {});`,
    'bad.mjs': `${HEAD}
      describe('tax', () => {
        test('is added', () => {});
        test('rounds\\nhalf up', () => { throw new Error('7 passed, 0 failed'); });
      });
      test.skip('is put off');`,
    'dies.mjs': `${HEAD} test('exits', () => process.exit(4));`,
    'tests.mjs': `import { printTotals, runTestFiles } from ${script('run-files.js')};
      process.exitCode = printTotals(await runTestFiles(process.argv.slice(2)));`,
    'checks.mjs': `import { runChecks } from ${script('run-checks.js')};
      process.exitCode = await runChecks(JSON.parse(process.argv[2]));`,
  });
  const place = (name) => join(repo.dir, name);
  const tests = (...files) => [process.execPath, place('tests.mjs'), ...files.map(place)];
  async function run(command, exitCode) {
    const result = await repo.run(command, { env: { TEST_JOBS: '1' } });
    assertExit(result, exitCode);
    return result.stdout.replaceAll(`${repo.dir}/`, '');
  }
  const checks = (list) => [process.execPath, place('checks.mjs'), JSON.stringify(list)];
  return { tests, checks, run };
}

const lastLines = (text, count) => text.split('\n').slice(-count - 1, -1);

test('a failed run of tests ends with the file and title of each, and then the totals', async (t) => {
  const { tests, run } = repository(t);
  assert.deepEqual(lastLines(await run(tests('good.mjs', 'bad.mjs', 'dies.mjs'), 1), 6), [
    'Failed:',
    '  bad.mjs: tax > rounds half up',
    '  bad.mjs: is put off (skipped, which counts as failed)',
    '  dies.mjs: the file exited with code 4, and reported no results',
    '',
    '2 passed, 3 failed',
  ]);
});

test('a failed run of checks ends with the failed checks and tests, and one line of totals', async (t) => {
  const { tests, checks, run } = repository(t);
  const list = [
    { name: 'lint', command: ['sh', '-c', 'exit 2'] },
    { name: 'types', command: ['sh', '-c', ''] },
    { name: 'all', command: tests('good.mjs', 'bad.mjs'), runsTests: true },
    { name: 'empty', command: ['sh', '-c', ''], runsTests: true },
  ];
  const output = await run(checks(list), 1);
  assert.deepEqual(lastLines(output, 7), [
    'Failed:',
    '  lint: exited with code 2',
    '  bad.mjs: tax > rounds half up',
    '  bad.mjs: is put off (skipped, which counts as failed)',
    '  empty: ran no test',
    '',
    '2 passed, 4 failed',
  ]);
  assert.equal(output.match(/^\d+ passed, \d+ failed$/gm).length, 1);
});

test('a run with no failure ends with the totals alone', async (t) => {
  const { tests, checks, run } = repository(t);
  const output = await run(checks([{ name: 'all', command: tests('good.mjs'), runsTests: true }]), 0);
  assert.deepEqual(lastLines(output, 2), ['', '1 passed, 0 failed']);
  assert.doesNotMatch(output, /Failed/);
});
