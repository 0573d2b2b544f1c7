// The paths on this machine that a missing file, module or program may stand for.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { foldersUp } from '../../base/fs/folders-up.ts';
import { namesIn } from '../../base/fs/read-or-empty.ts';
import { isInside } from '../../project/paths.ts';
import type { Mention } from './mentions.ts';

/** Where a failure happened. All paths are absolute, and this machine's. */
export interface Place {
  root: string;
  /** The suite's folder. */
  cwd: string;
  /** Absent for a failure outside any file. */
  testFile?: string;
  /** The suite's. */
  args: string[];
  env: NodeJS.ProcessEnv;
  /** The project's folders on the listeners. */
  listenerRoots: string[];
}

const SCRIPT_ENDINGS = ['.js', '.ts', '.tsx', '.jsx', '.mjs', '.cjs', '.mts', '.cts', '.json', '.node'];
/** Folders that projects commonly put on the path that imports search. */
const SOURCE_FOLDERS = ['.', 'src', 'lib', 'app', 'test', 'tests', 'spec'];
/** Such as `@/lib/a` or `#lib/a`, which by custom start at the project's sources. */
const ALIAS = /^(?:[@~#]\/?|<rootDir>\/)/;

/** The likeliest first. */
export function candidatesFor({ kind, name, from }: Mention, place: Place): string[] {
  const { cwd, env } = place;
  const isBare = !isAbsolute(name) && !/^\.\.?(?:\/|$)/.test(name);
  switch (kind) {
    case 'path':
    case 'guess':
      return pathsHere(name, place);
    case 'program': {
      const folders = [...moduleFolders(cwd, '.bin'), ...virtualenvs(place).map((path) => join(path, 'bin'))];
      return [...pathsHere(name, place), ...(name.includes('/') ? [] : within(folders, name))];
    }
    case 'python': {
      const folders = [...searchPath(place, env.PYTHONPATH), ...virtualenvs(place).flatMap(sitePackages)];
      return within(folders, name.replaceAll('.', '/')).flatMap((path) => [`${path}.py`, path]);
    }
    case 'ruby': {
      const paths = isBare ? within(searchPath(place, env.RUBYLIB), name) : pathsHere(name, place);
      return paths.flatMap((path) =>
        /\.\w+$/.test(path) ? [path, `${path}.rb`] : [`${path}.rb`, `${path}.so`],
      );
    }
    case 'javascript': {
      const importer = from ? pathsHere(from, place).find(existsSync) : place.testFile;
      const folder = importer ? dirname(importer) : cwd;
      let paths = isAbsolute(name) ? pathsHere(name, place) : [resolve(folder, name)];
      if (isBare) {
        // Node names only `test` when it cannot find the `test/set-up` of a `--require`.
        const names = [name.replace(ALIAS, ''), ...place.args.filter((word) => word.startsWith(`${name}/`))];
        const sources = names.flatMap((each) => within(searchPath(place, env.NODE_PATH), each));
        paths = [...within(moduleFolders(folder), name), ...sources];
      }
      return [...resolvedByNode(name, folder), ...paths.flatMap(scriptFiles)];
    }
  }
}

/** A listener rewrites only the paths inside its project, so one that leads out of it is still the listener's. */
function pathsHere(name: string, { root, cwd, listenerRoots }: Place): string[] {
  const path = resolve(cwd, name.replace(/^file:\/\//, ''));
  if (!isAbsolute(name) || isInside(path, root)) return [path];
  return [...listenerRoots.map((theirs) => resolve(root, relative(theirs, path))), path];
}

const within = (folders: string[], name: string): string[] => folders.map((folder) => join(folder, name));

function moduleFolders(folder: string, inside = '.'): string[] {
  return within(foldersUp(folder, 'beyond git'), join('node_modules', inside));
}

function searchPath({ root, cwd, testFile }: Place, variable = ''): string[] {
  const aboveTest = testFile ? foldersUp(dirname(testFile)).filter((folder) => isInside(folder, root)) : [];
  const named = [...variable.split(delimiter), ...SOURCE_FOLDERS].map((folder) => resolve(cwd, folder));
  return [...named, ...aboveTest];
}

function virtualenvs({ root, cwd, env }: Place): string[] {
  const inProject = [...new Set([cwd, root])].flatMap((folder) =>
    namesIn(folder).map((name) => join(folder, name)),
  );
  return [...inProject, ...(env.VIRTUAL_ENV ? [env.VIRTUAL_ENV] : [])].filter(isVirtualenv);
}

export function isVirtualenv(folder: string): boolean {
  return ['pyvenv.cfg', 'conda-meta'].some((name) => existsSync(join(folder, name)));
}

function sitePackages(virtualenv: string): string[] {
  return namesIn(join(virtualenv, 'lib')).map((python) => join(virtualenv, 'lib', python, 'site-packages'));
}

/** Follows a package's `main` and `exports`, and runs none of its code. */
function resolvedByNode(name: string, folder: string): string[] {
  try {
    return [createRequire(join(folder, 'importer.js')).resolve(name)].filter(isAbsolute);
  } catch {
    // Node does not know the framework's extensions and aliases, which the other candidates cover.
    return [];
  }
}

/** TypeScript imports `a.ts` as `a.js`. */
function scriptFiles(path: string): string[] {
  const stem = path.replace(/\.[cm]?jsx?$/, '');
  const withEndings = [stem, join(path, 'index')].flatMap((start) =>
    SCRIPT_ENDINGS.map((end) => start + end),
  );
  return [...(/\.\w+$/.test(path) ? [path] : []), ...withEndings, join(path, 'package.json')];
}

/** Where the frameworks keep a test file's snapshots by default. Their failures do not always say. */
export function usualSnapshots(testFile: string): string[] {
  const beside = join(dirname(testFile), '__snapshots__', relative(dirname(testFile), testFile));
  return [`${beside}.snap`, beside.replace(/\.py$/, '.ambr'), `${testFile}.snap`, `${testFile}.snapshot`];
}
