// A project that is the top of npm, pnpm or Yarn workspaces, or one of their packages.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { ignore } from '../base/async/async.ts';
import { readManifest } from './manifest.ts';

async function members(folder: string): Promise<string[]> {
  const { workspaces } = readManifest(folder);
  const pnpm = join(folder, 'pnpm-workspace.yaml');
  const yaml = existsSync(pnpm) ? readFileSync(pnpm, 'utf8') : undefined;
  if (!workspaces && !yaml) return [];
  const { membersOf, parsePnpmWorkspace } = await import('./monorepo-members.ts');
  return membersOf(folder, workspaces, parsePnpmWorkspace(yaml, pnpm)).toSorted();
}

/** The packages that have a `test` script, relative to `root`. */
export async function testedPackages(root: string): Promise<string[]> {
  return (await members(root)).filter((member) => readManifest(join(root, member)).scripts?.test);
}

/** Alone on a listener, a package would get its siblings from the registry, and not as they are here. */
export async function isolatedPackageWarning(root: string): Promise<string | undefined> {
  for (let top = root; top !== dirname(top) && !existsSync(join(top, '.git'));) {
    top = dirname(top);
    const member = relative(top, root);
    // A damaged manifest above the project is not the project's fault, and must not stop its run.
    const packages = await members(top).catch(ignore);
    if (packages?.includes(member))
      return `Listeners get only ${member}, without the lockfile and the other packages of ${top}. Put gorgon.json there, with "suites": ${JSON.stringify([{ cwd: member }])}.`;
  }
  return undefined;
}
