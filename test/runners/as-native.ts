import assert from 'node:assert/strict';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';
import { RUNS_ALL } from '../support/tier.ts';

/**
 * Runs a project with its own command, then with Gorgon here and on a listener, each in a fresh copy. All must
 * have the verdict `passes`. `check(run, app)` is called for each run of Gorgon, and `prepare(app)` before each
 * of the three. The first of `workers` is the count here, and the last is the listener's. Only `test:all` has
 * the first two runs.
 */
export async function assertAsNative(t, options) {
  const { files, native, passes, workers = [1, 2], framework, node, env, prepare, check } = options;
  const config = { ...files['gorgon.json'], job: { install: false } };
  const copy = async () => {
    const app = project(t, { ...files, 'gorgon.json': config }, { framework, node });
    await prepare?.(app);
    return app;
  };
  const compare = async (args) => {
    const app = await copy();
    const run = await app.start(args, { env });
    assertExit(run, passes ? 0 : 1);
    await check?.(run, app);
  };
  if (RUNS_ALL) {
    const reference = await (await copy()).run(native, { env });
    assert.equal(reference.exitCode === 0, passes, `natively:\n${reference.output}`);
    await compare(['--workers', String(workers[0])]);
  }
  const pool = cluster(t);
  await pool.listener('box', { slots: 2, env, node });
  await compare([...pool.flags, '--workers', String(workers.at(-1))]);
}

/** `name status` for each test of a run. */
export const resultsOf = ({ report }) =>
  report.files.flatMap(({ tests }) => tests.map(({ name, status }) => `${name} ${status}`)).toSorted();

/** For a shuffled file that fails with `order` and nine digits: its seed is shown, and its command repeats that. */
export async function assertRepeatable(run, app, path) {
  const { attempts, reproduce } = run.file(path);
  assert.match(run.output, new RegExp(`FAIL.* seed ${attempts[0].seed}\\n`));
  const again = await app.run(['sh', '-c', reproduce]);
  assert.ok(again.output.includes(/order \d{9}/.exec(run.output)[0]), reproduce);
}
