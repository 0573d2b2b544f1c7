import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { assertExit } from '../support/project.ts';

/** What `--list --cache` says of each file: `cached`, or `runs: ` and why. */
export async function listed(app, args = [], options = {}) {
  const result = await app.gorgon(['start', '--list', '--cache', ...args], options);
  assertExit(result, 0);
  const lines = result.stdout.trimEnd().split('\n');
  return Object.fromEntries(lines.map((line) => [line.split('  ')[0], line.split('  ').at(-1)]));
}

/** The files that would run, with the reasons. */
export async function stale(app, args, options) {
  const all = Object.entries(await listed(app, args, options));
  return Object.fromEntries(all.filter(([, finding]) => finding !== 'cached'));
}

export async function assertAllRun(app, reason, args, options) {
  for (const [file, finding] of Object.entries(await listed(app, args, options)))
    assert.match(finding, reason, `${file}: ${finding}`);
}

/** The paths of a report's files that were not cached, sorted. */
export function ranIn({ report }) {
  return report.files.flatMap(({ path, cached }) => (cached ? [] : path)).toSorted();
}

/** Writes the files, or removes those that are null, and puts back what was there once `check` has run. */
export async function withFiles(app, files, check) {
  const before = Object.keys(files).map((path) => [path, app.exists(path) ? app.read(path) : null]);
  const put = (entries) => {
    for (const [path, content] of entries) {
      if (content === null) fs.rmSync(join(app.dir, path));
      else app.write({ [path]: content });
    }
  };
  put(Object.entries(files));
  await check();
  put(before);
}
