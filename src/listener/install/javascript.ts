// The installs of npm, pnpm and Yarn that a job needs, and the files that decide what each installs.
import { existsSync } from 'node:fs';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { hasInstall } from '../../project/manifest.ts';
import { membersOf, parsePnpmWorkspace } from '../../project/monorepo-members.ts';
import type { Install } from '../../sync/installed.ts';
import { dependencyTables, readManifest, type Manifest } from './manifest.ts';
import { ownScriptsOf, type OwnScripts } from './own-scripts.ts';
import { invocationFor, LOCKFILES, managerOf } from './package-managers.ts';
import { isInModules } from './products.ts';
import type { ProjectFiles } from './project-files.ts';
import { foldersDownTo, type Step } from './step.ts';

interface Package {
  folder: string;
  manifest: Manifest;
  members: string[];
}

const SETTINGS = ['.npmrc', '.yarnrc', '.yarnrc.yml', '.pnpmfile.cjs', 'pnpm-workspace.yaml'];
const PATCHES = ['patches', '.yarn/patches'];
const OWN_INPUTS = ['package.json', ...Object.values(LOCKFILES).flat(), ...SETTINGS, ...PATCHES];
/** Prisma's client is generated from these as it is installed. */
const PRISMA_INPUTS = ['**/*.prisma', '**/prisma.config.*'];

export function javascript(files: ProjectFiles, suiteFolders: string[]): Step[] {
  return packagesFor(files, suiteFolders)
    .filter(({ manifest, members }) => members.length > 0 || hasInstall(manifest))
    .map((found) => ({
      folder: found.folder,
      ...inputsOf(files, found),
      ...invocationFor(files, found.folder, found.manifest),
    }));
}

/** For a command of the user's own, which may well call a package manager. */
export function javascriptInputs(files: ProjectFiles, suiteFolders: string[]): string[] {
  return packagesFor(files, suiteFolders).flatMap((found) => inputsOf(files, found).inputs);
}

/** The scripts of the project's own that a step runs, if any of them may read the source. */
export function ownScriptsFor(
  files: ProjectFiles,
  step: Step,
  { products }: Install,
): OwnScripts | undefined {
  const { command } = step;
  // A command of the user's own may install no JavaScript package, or turn the scripts off.
  const installsPackages =
    /^(?:npm|pnpm|yarn|bun)$/.test(command[0] ?? '') || products.some(({ path }) => isInModules(path));
  const texts = [...command, ...command.map((word) => files.read(word) ?? '')];
  if (!installsPackages || texts.some((text) => text.includes('--ignore-scripts'))) return undefined;
  const top = packagesFor(files, [step.folder]).find(({ folder }) => folder === step.folder);
  if (!top) return undefined;
  const members = top.members.flatMap((folder) => {
    const manifest = readManifest(files, folder);
    return manifest ? [{ folder, manifest }] : [];
  });
  return ownScriptsOf([top, ...members], managerOf(files, top.folder, top.manifest));
}

/** Node looks for packages in every folder above a suite, so each of those may need an install. */
function packagesFor(files: ProjectFiles, suiteFolders: string[]): Package[] {
  const packages: Package[] = [];
  for (const folder of foldersDownTo(suiteFolders)) {
    if (packages.some(({ members }) => members.includes(folder))) continue;
    const manifest = readManifest(files, folder);
    if (!manifest) continue;
    const members = membersOf(
      join(files.workspace, folder),
      manifest.workspaces,
      readPnpmWorkspace(files, folder),
    );
    packages.push({ folder, manifest, members: members.map((member) => join(folder, member)) });
  }
  return packages;
}

function inputsOf(files: ProjectFiles, { folder, members }: Package): Pick<Step, 'inputs' | 'warnings'> {
  const inputs = injectedFolders(files, folder);
  const warnings: string[] = [];
  const folders = new Set([folder, ...members]);
  let usesPrisma = false;
  // A Set's iterator also visits the local dependencies that are added on the way.
  for (const owner of folders) {
    inputs.push(...OWN_INPUTS.map((name) => join(owner, name)));
    usesPrisma ||= /"(?:@prisma\/client|prisma)"|prisma generate/.test(
      files.read(join(owner, 'package.json')) ?? '',
    );
    for (const { path, copied } of localReferences(files, owner)) {
      const target = join(owner, path);
      if (isAbsolute(path) || target.split('/')[0] === '..') {
        if (!existsSync(resolve(files.workspace, owner, path)))
          warnings.push(
            `${join(owner, 'package.json')} needs ${path}, which is outside the project and does not reach listeners. Put it inside, or use a registry or a git URL.`,
          );
        continue;
      }
      folders.add(target);
      // A package that depends on a folder around itself would otherwise be installed after every edit.
      if (copied && relative(target, owner).startsWith('..')) inputs.push(target);
    }
  }
  if (usesPrisma) inputs.push(...files.matching(PRISMA_INPUTS, folder));
  return { inputs, warnings };
}

/** pnpm copies an injected workspace package, where it would link any other. */
function injectedFolders(files: ProjectFiles, folder: string): string[] {
  const lockfile = files.read(join(folder, 'pnpm-lock.yaml')) ?? '';
  return [...lockfile.matchAll(/resolution: \{directory: '?(?!\.\.|\.?,|\/)(.+?)'?, type: directory\}/g)].map(
    ([, path = '']) => join(folder, path),
  );
}

/** The tarballs, folders and patches that a package names. What is only linked needs no new install. */
function localReferences(files: ProjectFiles, folder: string): { path: string; copied: boolean }[] {
  const manifest = readManifest(files, folder);
  if (!manifest) return [];
  const specs = stringsIn([
    dependencyTables(manifest),
    manifest.overrides,
    manifest.resolutions,
    manifest.pnpm,
  ]);
  specs.push(...stringsIn(readPnpmWorkspace(files, folder)).filter((value) => /^file:|\.patch$/.test(value)));
  return specs.flatMap((spec) => {
    const [, protocol, path] =
      /^(?:(file|link|portal):|(?=\.\.?\/|[^:]+\.(?:patch|tgz)$))(.+?)\/?$/.exec(spec) ?? [];
    return path === undefined ? [] : [{ path, copied: protocol !== 'link' && protocol !== 'portal' }];
  });
}

function readPnpmWorkspace(files: ProjectFiles, folder: string): unknown {
  const path = join(folder, 'pnpm-workspace.yaml');
  return parsePnpmWorkspace(files.read(path), path);
}

function stringsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(stringsIn) : [];
}
