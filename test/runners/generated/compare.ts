import assert from 'node:assert/strict';
import { test } from 'node:test';
import { project } from '../../support/project.ts';
import { seedsOf } from '../../support/seeds.ts';
import { drawSuite } from './suite.ts';

const nameIn = (title) => /t\d\d/.exec(title)?.[0];
const lines = (tests) => tests.map(([title, status]) => `${nameIn(title)} ${status}`).toSorted();
const orderIn = (app) => (app.exists('order') ? app.read('order') : '');

/**
 * With one worker, Gorgon must give what the framework's command gives. `write(suite, seed)` returns:
 *
 * - `files`, in which each test appends its name to the file `order`; `broken`, the file that cannot load
 * - `native`, the command, and `results(run, app)`, its tests as `[title, status]`
 * - `args`, for Gorgon's framework; `env`; `framework`, as for `project`
 *
 * `kept` are seeds of rare cases, which run beside the first few.
 */
export function compareGenerated(label, kept, write) {
  for (const seed of seedsOf(6, kept)) {
    test(`${label} suite ${seed} gives the native result`, async (t) => {
      const { files, broken = {}, native, results, args = [], env, framework } = write(drawSuite(seed), seed);
      // Natively a file that cannot load stops the run, so the others' results come from a run without it.
      const theirs = project(t, files, { framework });
      const ours = project(t, { ...files, ...broken }, { framework });
      const [reference, run] = await Promise.all([
        theirs.run(native, { env }),
        ours.start(['--workers', '1', '--', ...args], { env }),
      ]);
      const story = `native:\n${reference.output}\nGorgon:\n${run.output}\n${Object.entries(files).flat().join('\n\n')}`;
      const tests = run.report.files.flatMap((file) => file.tests).map(({ name, status }) => [name, status]);

      assert.equal(
        orderIn(ours),
        orderIn(theirs),
        `the order differs\n${orderIn(ours)}\n${orderIn(theirs)}\n${story}`,
      );
      assert.deepEqual(lines(tests), lines(results(reference, theirs)), `the tests differ\n${story}`);
      const [path] = Object.keys(broken);
      if (path) theirs.write(broken);
      const { exitCode } = path ? await theirs.run(native, { env }) : reference;
      // Set-up that fails before any test leaves Gorgon with no verdict.
      const red = run.report.status === 'error' && orderIn(theirs) === '' ? 3 : 1;
      assert.equal(run.exitCode, exitCode === 0 ? 0 : red, `the exit code differs\n${story}`);
      if (path && red === 1) assert.equal(run.file(path).status, 'failed', story);
    });
  }
}
