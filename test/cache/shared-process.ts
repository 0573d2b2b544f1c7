// For runners whose test files share a process, so that one changed input runs them all.
import { assertExit, project } from '../support/project.ts';
import { assertAllRun, withFiles } from './support.ts';

/**
 * Makes a project and records a green run of it. Fixtures should be `.md` files or source: a change to any
 * other kind runs everything, whatever the observer has seen.
 */
export async function recordedProject(t, files, { env = {}, workers = 2, prepare } = {}) {
  const made = project(t, { 'README.md': 'Prose.\n', ...files });
  await prepare?.(made);
  const start = (more) => made.start(['--cache', '--workers', String(workers)], { env: { ...env, ...more } });
  assertExit(await start(), 0);

  /** `change` is as for `withFiles`. */
  const assertFindings = (pattern, change, more) =>
    withFiles(made, change, () => assertAllRun(made, pattern, [], { env: { ...env, ...more } }));
  const assertRuns = (reason, change, more) =>
    assertFindings(new RegExp(`^runs: .*${reason.replaceAll(/[$.]/g, '\\$&')}`), change, more);

  return {
    ...made,
    start,
    assertRuns,
    /** Each path, changed or added by itself, runs every file. A pair also gives the reason. */
    async assertInputs(paths) {
      for (const [path, reason = path] of paths.map((each) => [each].flat())) {
        const text = made.exists(path) ? made.read(path) : '';
        await assertRuns(reason, { [path]: `${text}\n# changed\n` });
      }
    },
    assertCached: (change, more) => assertFindings(/^cached$/, change, more),
  };
}

/** Changes that no suite here uses. */
export const HARMLESS = { 'README.md': 'Other prose.\n', 'NOTES.md': 'New.\n', 'tmp/scratch.txt': 'New.\n' };

/** A file in data/ for each name. */
export const fixtures = (names) => Object.fromEntries(names.map((name) => [`data/${name}.md`, 'one\n']));
