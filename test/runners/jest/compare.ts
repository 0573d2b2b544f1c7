import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { assertExit, tempFolder } from '../../support/project.ts';

const STATUS = { pending: 'skipped', todo: 'skipped', flaky: 'passed' };
const line = (path, name, status) => `${path} | ${name} | ${STATUS[status] ?? status}`;

/** Runs Gorgon and then Jest's own CLI, and requires one exit code and the same result for every test. */
export async function startLikeJest(t, app, { args = [], nodeArgs = [], exitCode }) {
  const run = await app.start(['--workers', '2', '--', ...args]);
  assertExit(run, exitCode);

  const output = join(tempFolder(t), 'native.json');
  const jest = [process.execPath, ...nodeArgs, 'node_modules/jest/bin/jest.js'];
  assertExit(await app.run([...jest, ...args, '--json', `--outputFile=${output}`]), exitCode);
  const native = JSON.parse(readFileSync(output, 'utf8')).testResults;
  assert.equal(run.report.files.length, native.length);
  assert.deepEqual(
    run.report.files
      .flatMap(({ path, tests }) => tests.map((test) => line(path, test.name, test.status)))
      .sort(),
    native
      .flatMap(({ name, assertionResults }) =>
        assertionResults.map((test) => line(relative(app.dir, name), test.fullName, test.status)),
      )
      .sort(),
  );
  return run;
}
