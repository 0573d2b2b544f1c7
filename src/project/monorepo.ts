// A project that is the top of npm, pnpm or Yarn workspaces, or one of their packages.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { ignore } from '../base/async/async.ts';
import { readManifest } from './manifest.ts';
import { packageManagerOf } from './script/package-manager.ts';
import type { TestCommand } from './test-plan.ts';

async function members(folder: string): Promise<string[]> {
  const { workspaces } = readManifest(folder);
  const pnpm = join(folder, 'pnpm-workspace.yaml');
  const yaml = existsSync(pnpm) ? readFileSync(pnpm, 'utf8') : undefined;
  if (!workspaces && !yaml) return [];
  const { membersOf, parsePnpmWorkspace } = await import('./monorepo-members.ts');
  return membersOf(folder, workspaces, parsePnpmWorkspace(yaml, pnpm)).toSorted();
}

/** npm's placeholder does not count. */
export function hasTestScript(folder: string): boolean {
  const script = readManifest(folder).scripts?.test;
  return Boolean(script) && !script?.includes('no test specified');
}

/** The packages that have a `test` script, relative to `root`. */
export async function testedPackages(root: string): Promise<string[]> {
  return (await members(root)).filter((member) => hasTestScript(join(root, member)));
}

/** For a monorepo with no test script of its own: the command that runs those of its packages. */
export async function packagesCommand(
  root: string,
  env: NodeJS.ProcessEnv,
): Promise<TestCommand | undefined> {
  const has = (path: string): boolean => existsSync(join(root, path));
  const packages = await testedPackages(root);
  const command = (words: string[], shown = words.join(' ')): TestCommand => ({ words, shown, cwd: '.' });
  if (has('nx.json') && has('node_modules/.bin/nx'))
    return command(['node_modules/.bin/nx', 'run-many', '--target=test'], 'nx run-many --target=test');
  if (packages.length === 0) return undefined;
  const turbo = ['turbo.json', 'turbo.jsonc'].find(has);
  if (turbo && has('node_modules/.bin/turbo') && /"test"\s*:/.test(readFileSync(join(root, turbo), 'utf8')))
    return command(['node_modules/.bin/turbo', 'run', 'test'], 'turbo run test');

  const { name, berry } = packageManagerOf(root, env);
  if (berry) {
    const names = packages.map(
      (member) => `--include=${String(readManifest(join(root, member)).name ?? member)}`,
    );
    const each = ['yarn', 'workspaces', 'foreach', '--all', '--topological-dev'];
    return command([...each, ...names, 'run', 'test'], 'yarn workspaces foreach run test');
  }
  if (name === 'pnpm')
    return command(
      ['pnpm', '-r', ...packages.map((member) => `--filter=./${member}`), 'test'],
      'pnpm -r test',
    );
  return command(
    ['npm', 'test', ...packages.map((member) => `--workspace=./${member}`)],
    'npm test --workspaces',
  );
}

/** Alone on a listener, a package would get its siblings from the registry, and not as they are here. */
export async function isolatedPackageWarning(root: string): Promise<string | undefined> {
  for (let top = root; top !== dirname(top) && !existsSync(join(top, '.git'));) {
    top = dirname(top);
    const member = relative(top, root);
    // A damaged manifest above the project is not the project's fault, and must not stop its run.
    const packages = await members(top).catch(ignore);
    if (packages?.includes(member))
      return `Listeners get only ${member}, without the lockfile and the other packages of ${top}. Run there: gorgon start ${member}`;
  }
  return undefined;
}
