import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { isReaped } from '../support/cluster.ts';
import { assertExit, signal, tempFolder, until } from '../support/project.ts';

/**
 * The part of the contract about how processes end. It needs of a dialect:
 *
 * - `around(up, down)`: the files that run `up` in the framework's main process before the tests, and `down`
 *   in a teardown after them
 * - `endings`: statements for `down`, by name
 * - `workerPid`: an expression for the worker's process id, where a worker is a process that outlives a file
 */
export function endingsContract(dialect, projectOf) {
  const { bodies: does, path, source } = dialect;
  const one = (body) => source([['it', body]]);
  const pidIn = (marks, name) =>
    until(() => fs.existsSync(join(marks, name)) && Number(fs.readFileSync(join(marks, name), 'utf8')), name);

  for (const [name, statement] of Object.entries(dialect.endings)) {
    test(`ends as the framework does after ${name} in a teardown`, async (t) => {
      const files = dialect.around(does.pass(), statement);
      const p = projectOf(t, { a: one(does.pass()), b: one(does.pass()) }, files);
      const [native, ...runs] = await Promise.all([
        p.run([...dialect.native, ...(dialect.aroundArgs ?? []), path('a'), path('b')]),
        p.start(['--workers', '1']),
        p.start(['--workers', '2']),
      ]);

      for (const run of runs) {
        assertExit(run, native.exitCode === 0 ? 0 : 1);
        assert.equal(run.report.totals.files.passed, 2, run.output);
      }
    });
  }

  /** Kills the process whose id is in `marks/victim` while file b runs, and then lets b end. */
  async function killMidRun(t, marks, first, more) {
    const second = `${does.writePid(marks, 'running')}\n${does.awaitFile(join(marks, 'gate'))}`;
    const tests = { a: one(`${first}\n${does.awaitFile(join(marks, 'running'))}`), b: one(second) };
    const run = projectOf(t, tests, more).begin(['--workers', '2', '--verbose']);
    await run.printed(new RegExp(`PASS +${path('a')}`));
    const victim = await pidIn(marks, 'victim');
    signal(victim, 'SIGKILL');
    await until(() => isReaped(victim), 'its end');
    fs.writeFileSync(join(marks, 'gate'), '');
    return run.finished;
  }

  test('fails when the host dies mid-run, unless the work that it cut off runs again', async (t) => {
    const marks = tempFolder(t);
    const run = await killMidRun(
      t,
      marks,
      does.pass(),
      dialect.around(does.writePid(marks, 'victim'), does.pass()),
    );

    const ranAgain = run.file(path('b')).attempts.length > 1;
    assertExit(run, ranAgain && run.report.problems.length === 0 ? 0 : 1);
    assert.match(run.output, /SIGKILL/);
  });

  if (!dialect.workerPid) return;
  test('fails when a worker dies while it has no file', async (t) => {
    const marks = tempFolder(t);
    const run = await killMidRun(t, marks, does.writePid(marks, 'victim', dialect.workerPid));

    assertExit(run, 1);
    assert.equal(run.report.totals.files.passed, 2, run.output);
    assert.match(run.report.problems.join(), new RegExp(`SIGKILL after it had finished ${path('a')}`));
  });
}
