import { dirname, join } from 'node:path';
import glob from 'fast-glob';
import * as z from 'zod';
import { explain, GorgonError } from '../../errors/gorgon-error.ts';
import type { ProjectFiles } from './project-files.ts';

// A field of another shape is the package manager's to complain about.
const table = z.record(z.string(), z.unknown()).catch({});
const globs = z.array(z.string());

const manifest = z.object({
  packageManager: z.string().catch(''),
  workspaces: z.union([globs, z.object({ packages: globs }).transform(({ packages }) => packages)]).catch([]),
  scripts: table,
  dependencies: table,
  devDependencies: table,
  optionalDependencies: table,
  peerDependencies: table,
  overrides: table,
  resolutions: table,
  pnpm: table,
});
export type Manifest = z.infer<typeof manifest>;

export function readManifest(files: ProjectFiles, folder: string): Manifest | undefined {
  const path = join(folder, 'package.json');
  const text = files.read(path);
  if (text === undefined) return undefined;
  try {
    // trim() also takes off a byte order mark.
    return manifest.parse(JSON.parse(text.trim()));
  } catch (error) {
    const cause = error instanceof SyntaxError ? explain(error) : 'it is not an object';
    throw new GorgonError(`${path} cannot be read: ${cause}`, { hint: 'Mend it, then run again.' });
  }
}

export function dependencyTables(of: Manifest): Record<string, unknown>[] {
  return [of.dependencies, of.devDependencies, of.optionalDependencies, of.peerDependencies];
}

/** The folders of the packages that an install in `folder` also covers. */
export function membersOf(files: ProjectFiles, folder: string, { workspaces }: Manifest): string[] {
  const patterns = [...workspaces, ...pnpmPackages(files.read(join(folder, 'pnpm-workspace.yaml')) ?? '')];
  const found = glob.sync(
    patterns.map((pattern) => `${pattern.replace(/\/$/, '')}/package.json`),
    { cwd: join(files.workspace, folder), ignore: ['**/node_modules/**'], suppressErrors: true },
  );
  return found.map((path) => join(folder, dirname(path))).filter((member) => member !== folder);
}

/** The `packages` list, in block or flow style. */
function pnpmPackages(yaml: string): string[] {
  const bare = yaml.replaceAll(/(^|\s)#.*/g, '$1');
  const [, flow, block] =
    /^["']?packages["']?:(?:\s*\[([^]*?)\]\s*$|[ \t]*((?:\r?\n[ \t-].*|\r?\n(?=\r?\n))+))/m.exec(bare) ?? [];
  const items = flow?.match(/"[^"]*"|'[^']*'|[^\s,]+/g) ?? block?.split(/^\s*- /m) ?? [];
  return items.map((item) => item.trim().replaceAll(/^["']|["']$/g, '')).filter(Boolean);
}
