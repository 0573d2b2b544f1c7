// A project that is the top of npm, pnpm or Yarn workspaces, or one of their packages.
import { existsSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { ignore } from '../base/async/async.ts';
import { foldersUp } from '../base/fs/folders-up.ts';
import type { Note } from '../protocol/events.ts';
import { hasInstall, isPlaceholder, readManifest } from './manifest.ts';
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
  const script = readManifest(folder).scripts?.test ?? '';
  return script !== '' && !isPlaceholder(script);
}

/** The packages that have a `test` script, relative to `root`. */
export async function testedPackages(root: string): Promise<string[]> {
  return (await allPackages(root)).filter((member) => hasTestScript(join(root, member)));
}

/** Lerna may name packages that are no workspaces, and that each have their own install. */
async function allPackages(root: string): Promise<string[]> {
  const [found, lerna] = [await members(root), join(root, 'lerna.json')];
  if (found.length > 0 || !existsSync(lerna)) return found;
  return (await import('./monorepo-members.ts')).lernaPackages(root, readFileSync(lerna, 'utf8')).toSorted();
}

/** Runs the test script with the manager `$0` in each of the folders that follow, and fails if any does. */
const IN_EACH = 'code=0; for folder; do (cd "./$folder" && "$0" run test) || code=1; done; exit $code';

/** For a monorepo with no test script of its own: the command that runs those of all its packages. */
export async function packagesCommand(
  root: string,
  env: NodeJS.ProcessEnv,
): Promise<TestCommand | undefined> {
  const command = (shown: string, words: string[]): TestCommand => ({ words, shown, cwd: '.' });
  const packages = await testedPackages(root);
  const nameOf = (member: string): string => {
    const { name } = readManifest(join(root, member));
    return typeof name === 'string' ? name : member;
  };

  const task = await taskCommand(root, packages.length > 0);
  if (task) {
    const placeholders = (await allPackages(root)).filter(
      (member) => readManifest(join(root, member)).scripts?.test && !packages.includes(member),
    );
    const [tool = '', ...args] = task.words;
    const left = placeholders.map((member) => task.without + nameOf(member));
    return command(task.words.join(' '), [`node_modules/.bin/${tool}`, ...args, ...left]);
  }
  if (packages.length === 0) return undefined;

  const { name, berry, version = '4' } = packageManagerOf(root, env);
  // Before Yarn 4, `foreach` is a plugin. Yarn 1's `workspaces run` fails at a package that lacks the script.
  const isOldYarn = name === 'yarn' && (!berry || Number.parseInt(version, 10) < 4);
  if (isOldYarn || (await members(root)).length === 0)
    return command(`${name} test in each package`, ['sh', '-c', IN_EACH, name, ...packages]);
  if (name === 'pnpm') {
    const filters = packages.map((member) => `--filter=./${member}`);
    return command('pnpm -r test', ['pnpm', '-r', '--no-bail', ...filters, 'test']);
  }
  if (name === 'npm')
    return command('npm test --workspaces', [
      'npm',
      'test',
      ...packages.map((member) => `--workspace=./${member}`),
    ]);
  const names = packages.map((member) => `--include=${nameOf(member)}`);
  const each = ['yarn', 'workspaces', 'foreach', '--all', '--topological-dev'];
  return command('yarn workspaces foreach run test', [...each, ...names, 'run', 'test']);
}

/** The installed task runner that has a `test` task, and its flag that leaves a package out. */
async function taskCommand(
  root: string,
  hasScripts: boolean,
): Promise<{ words: string[]; without: string } | undefined> {
  const configOf = (tool: string, ...names: string[]): string | undefined => {
    const file = names.map((name) => join(root, name)).find((path) => existsSync(path));
    return file && existsSync(join(root, 'node_modules', '.bin', tool))
      ? readFileSync(file, 'utf8')
      : undefined;
  };
  const nx = configOf('nx', 'nx.json');
  // Nx passes when no project has the target.
  if (nx && (hasScripts || (await import('./monorepo-members.ts')).hasNxTests(root, nx)))
    return { words: ['nx', 'run-many', '--target=test'], without: '--exclude=' };
  if (hasScripts && /"test"\s*:/.test(configOf('turbo', 'turbo.json', 'turbo.jsonc') ?? ''))
    return { words: ['turbo', 'run', 'test', '--continue'], without: '--filter=!' };
  if (hasScripts && configOf('lerna', 'lerna.json'))
    return { words: ['lerna', 'run', 'test'], without: '--ignore=' };
  return undefined;
}

/** The tests at the top of a monorepo belong to no package, so `packagesCommand` leaves them out. */
export function topTestsNote(root: string): Note[] {
  const has = (...path: string[]): boolean => existsSync(join(root, ...path));
  const folders = ['test', 'tests', '__tests__', 'spec'].filter(
    (folder) => has(folder) && !has(folder, 'package.json') && !has(folder, 'project.json'),
  );
  const advice = 'No package holds them. --no-script runs the framework at the top.';
  return folders.map((folder) => ({ kind: 'left_out', what: `any tests in ${folder}/`, advice }));
}

export interface Monorepo {
  top: string;
  /** The project, relative to the top. */
  member: string;
}

/** Tells whether a folder of the tree at `top` gets its node_modules from an install there, or from workspaces. */
export function installedPackages(top: string): (folder: string) => Promise<boolean> {
  const known = new Map<string, Promise<string[]>>();
  const membersIn = (folder: string): Promise<string[]> => {
    const found = known.get(folder) ?? members(folder);
    known.set(folder, found);
    return found;
  };
  const isInstalled = async (path: string): Promise<boolean> => {
    if (path === top) return hasInstall(readManifest(top)) || (await membersIn(top)).length > 0;
    for (const above of foldersUp(path, 'beyond git').slice(1)) {
      if ((await membersIn(above)).includes(relative(above, path))) return true;
      if (above === top) break;
    }
    return false;
  };
  // With a damaged manifest the install fails, and names it.
  return async (folder) =>
    existsSync(join(top, folder, 'package.json')) && isInstalled(join(top, folder)).catch(() => true);
}

/** The workspaces that the project is a package of. */
export async function monorepoAround(root: string): Promise<Monorepo | undefined> {
  for (const top of foldersUp(root).slice(1)) {
    const member = relative(top, root);
    // A damaged manifest above the project is not the project's fault, and must not stop its run.
    const packages = await members(top).catch(ignore);
    if (packages?.includes(member)) return { top, member };
  }
  return undefined;
}
