// Which packages a monorepo has. monorepo.ts loads this only for a project that is one.
import { readFileSync } from 'node:fs';
import { dirname, normalize } from 'node:path';
import glob from 'fast-glob';
import { parse } from 'yaml';
import * as z from 'zod';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { searchSync } from '../base/fs/glob-limits.ts';

const globs = z.array(z.string());
// A field of another shape is the package manager's to complain about.
const field = z.union([globs, z.object({ packages: globs }).transform(({ packages }) => packages)]).catch([]);

/** The content of a pnpm-workspace.yaml. `path` names it in the error. */
export function parsePnpmWorkspace(text: string | undefined, path: string): unknown {
  try {
    // Every scalar is text, since a package's folder may be named `2024`.
    return parse(text ?? '', { schema: 'failsafe', merge: true, logLevel: 'error' });
  } catch (cause) {
    const reason = explain(cause).split('\n', 1).join('').replace(/:$/, '');
    throw new GorgonError(`Cannot read ${path}: ${reason}.`, { hint: 'Mend it, then run again.', cause });
  }
}

/** The packages that an install in `folder` also covers, by its `workspaces` field and pnpm-workspace.yaml. */
export function membersOf(folder: string, workspaces: unknown, pnpmWorkspace: unknown): string[] {
  const patterns = [...field.parse(workspaces), ...field.parse(pnpmWorkspace)];
  const found = searchSync(patterns, () =>
    glob.sync(
      patterns.map((pattern) => `${pattern.replace(/\/$/, '')}/package.json`),
      { cwd: folder, ignore: ['**/node_modules/**'], suppressErrors: true },
    ),
  );
  return found.map((path) => normalize(dirname(path))).filter((member) => member !== '.');
}

/** The packages that a lerna.json names. Its comments, which Lerna allows, are no JSON. */
export function lernaPackages(folder: string, config: string): string[] {
  const [, list = '"packages/*"'] = /"packages"\s*:\s*\[([^\]]*)\]/.exec(config) ?? [];
  return membersOf(
    folder,
    [...list.matchAll(/"([^"]+)"/g)].map(([, pattern]) => pattern),
    undefined,
  );
}

/** Whether Nx may have a `test` target that is no package script: a plugin's, or one in a project.json. */
export function hasNxTests(folder: string, config: string): boolean {
  if (/"test"|"@(?:nx|nrwl)\/(?:jest|vite)/.test(config)) return true;
  const options = { cwd: folder, ignore: ['**/node_modules/**'], absolute: true, suppressErrors: true };
  return glob
    .sync('**/{project,package}.json', { ...options, followSymbolicLinks: false })
    .some((file) => /"test"\s*:\s*\{/.test(readFileSync(file, 'utf8')));
}
