// For runners whose test files share a process, so that one changed input runs them all.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { assertExit, project, tempFolder, writeFiles } from '../support/project.ts';

/**
 * Makes a project and records a green run of it. Fixtures should be `.md` files or source: a change to any
 * other kind runs everything, whatever the observer has seen.
 */
export async function recordedProject(t, files, { env = {}, workers = 2, prepare } = {}) {
  const made = project(t, { 'README.md': 'Prose.\n', ...files });
  await prepare?.(made);
  const start = (more) => made.start(['--cache', '--workers', String(workers)], { env: { ...env, ...more } });
  const first = await start();
  assertExit(first, 0);

  /** `change` maps paths to contents, or to null to delete. It is undone afterwards. */
  async function findingsAfter(change, more) {
    const before = tempFolder(t, 'before');
    const paths = Object.keys(change).map((path, at) => [join(made.dir, path), join(before, String(at))]);
    const undo = paths.map(([path, saved]) => {
      if (!fs.existsSync(path)) return () => fs.rmSync(path);
      fs.renameSync(path, saved);
      return () => fs.renameSync(saved, path);
    });
    writeFiles(made.dir, Object.fromEntries(Object.entries(change).filter(([, text]) => text !== null)));
    const listed = await made.gorgon(['start', '--list', '--cache'], { env: { ...env, ...more } });
    for (const step of undo) step();
    assertExit(listed, 0);
    const lines = listed.stdout.split('\n').filter((line) => /\.(py|rb)\s+(cached|runs: )/.test(line));
    assert.ok(lines.length >= first.report.files.length, listed.output);
    return lines;
  }

  async function assertRuns(reason, change, more) {
    for (const line of await findingsAfter(change, more))
      assert.ok(line.includes('runs: ') && line.includes(reason), `not for "${reason}": ${line}`);
  }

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
    async assertCached(change, more) {
      for (const line of await findingsAfter(change, more)) assert.match(line, /\scached$/);
    },
  };
}

/** Changes that no suite here uses. */
export const HARMLESS = { 'README.md': 'Other prose.\n', 'NOTES.md': 'New.\n', 'tmp/scratch.txt': 'New.\n' };

/** A file in data/ for each name. */
export const fixtures = (names) => Object.fromEntries(names.map((name) => [`data/${name}.md`, 'one\n']));
