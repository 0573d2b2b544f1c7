// What a Python suite's project says that it needs: a lockfile or requirements files, and its pyproject.toml.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { namesIn, textOf } from '../../base/fs/read-or-empty.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { runnerNamed } from '../../runners/registry.ts';
import { foldersDownTo } from '../install/step.ts';
import type { Probed } from '../runtimes/probe.ts';
import { inWorkspace, namesOf, requirementsIn, type Requirements } from './requirements.ts';
import { parseToml, stringsOf, tableOf, valueAt, type Table } from './toml.ts';

export const LOCKFILES = { uv: 'uv.lock', poetry: 'poetry.lock' };
export type Locker = keyof typeof LOCKFILES;

/** The names of the groups and extras that tests need. */
const FOR_TESTS = /^(?:dev|develop|development|tests?|testing)$/;

export interface Dependencies extends Requirements {
  /** Where they are declared, relative to the workspace. */
  folder: string;
  lockers: Locker[];
  /** The groups and extras for tests. */
  groups: Record<Locker, string[]>;
  extras: string[];
  /** The packages that uv.lock builds from a folder, and does not link. */
  copied: string[];
}

/** Those of the nearest folder, at or above a suite's, that has something to install from. */
export function dependenciesFor(workspace: string, suiteFolder: string): Dependencies {
  const folders = foldersDownTo([suiteFolder]).toReversed();
  const all = folders.map((folder) => dependenciesIn(workspace, folder));
  const [own = dependenciesIn(workspace, '.')] = all;
  const nearest = all.find(isInstallable) ?? all.find(({ names }) => names.length > 0) ?? own;
  // In a uv workspace, the suite's package has groups and extras of its own.
  const isMember = ({ folder }: Dependencies): boolean =>
    nearest.lockers[0] === 'uv' && nearest.local.some(({ path }) => path === folder);
  const owners = [nearest, ...all.filter(isMember)];
  return {
    ...nearest,
    groups: { ...nearest.groups, uv: [...new Set(owners.flatMap(({ groups }) => groups.uv))] },
    extras: [...new Set(owners.flatMap(({ extras }) => extras))],
  };
}

export const isInstallable = ({ lockers, files }: Dependencies): boolean => lockers.length + files.length > 0;

/** Those of the packages that a Python lacks, in any version. `search` is its PYTHONPATH. */
export function lackedBy({ sites }: Pick<Probed, 'sites'>, names: string[], search = ''): string[] {
  const folders = [...sites, ...search.split(':').filter(Boolean)];
  // Both a module and the folder of a package's metadata begin with the name.
  const present = new Set(
    folders.flatMap(namesIn).map((entry) => canonical(entry.replace(/-.*|\.(?:py|egg-\w+)$/, ''))),
  );
  return [...new Set(names)].filter((name) => !present.has(canonical(name)));
}

/** The package without which a runner cannot start, as a list of one or none. */
export function frameworkOf(runner: RunnerName): string[] {
  const { pythonPackage } = runnerNamed(runner);
  return pythonPackage ? [pythonPackage] : [];
}

const canonical = (name: string): string => name.toLowerCase().replaceAll(/[-_.]+/g, '_');

function dependenciesIn(workspace: string, folder: string): Dependencies {
  const read = (name: string): string => textOf(join(workspace, folder, name));
  const pyproject = parseToml(read('pyproject.toml'));
  const requirements = requirementsIn(workspace, folder);
  const forTests = (...keys: string[]): [string, unknown][] =>
    keys
      .flatMap((key) => Object.entries(tableOf(valueAt(pyproject, key))))
      .filter(([name]) => FOR_TESTS.test(name));
  const keysOf = (key: string): string[] => forTests(key).map(([name]) => name);
  const uvLock = read(LOCKFILES.uv);
  const groups = forTests('dependency-groups', 'tool.poetry.group');
  const extras = forTests('project.optional-dependencies', 'tool.poetry.extras');
  const ofPoetry = [valueAt(pyproject, 'tool.poetry'), ...groups.map(([, group]) => group)].flatMap((owner) =>
    Object.entries(tableOf(valueAt(owner, 'dependencies'))),
  );
  const listed = [
    valueAt(pyproject, 'project.dependencies'),
    ...[...groups, ...extras].map(([, list]) => list),
  ];
  return {
    ...requirements,
    folder,
    lockers: (['uv', 'poetry'] as const).filter((tool) =>
      existsSync(join(workspace, folder, LOCKFILES[tool])),
    ),
    groups: { uv: keysOf('dependency-groups'), poetry: keysOf('tool.poetry.group') },
    extras: extras.map(([name]) => name),
    copied: [...uvLock.matchAll(/^name = "(.*)"\n(?:version.*\n)?source = \{ directory/gm)].map(
      ([, name = '']) => name,
    ),
    names: [
      ...requirements.names,
      ...namesOf(listed.flatMap(stringsOf)),
      ...ofPoetry.flatMap(([name, version]) =>
        name !== 'python' && typeof version === 'string' ? [name] : [],
      ),
    ],
    local: [...requirements.local, ...localPackages(folder, pyproject, ofPoetry, uvLock)],
  };
}

function localPackages(
  folder: string,
  pyproject: Table,
  ofPoetry: [string, unknown][],
  uvLock: string,
): Requirements['local'] {
  const declared = [...ofPoetry, ...Object.entries(tableOf(valueAt(pyproject, 'tool.uv.sources')))].flatMap(
    ([, source]) => {
      const { path, develop, editable } = tableOf(source);
      return stringsOf(path).map((one) => ({ path: one, editable: (develop ?? editable) === true }));
    },
  );
  const locked = [...uvLock.matchAll(/^source = \{ (editable|virtual|directory|path) = "(.*)" \}/gm)].map(
    ([, kind, path = '']) => ({ path, editable: kind === 'editable' || kind === 'virtual' }),
  );
  return [...declared, ...locked].flatMap(({ path, editable }) =>
    inWorkspace(folder, path).map((inside) => ({ path: inside, editable })),
  );
}
