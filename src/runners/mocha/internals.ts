// Every use of what Mocha does not document.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Framework } from '../worker-kit/framework.ts';
import {
  loadMocha,
  requireFrom,
  type HookKind,
  type MochaClass,
  type MochaSuite,
  type Options,
  type Runnable,
} from './api.ts';

export interface Internals {
  Mocha: MochaClass;
  /** Arguments, MOCHA_OPTIONS, the rc file and package.json, merged. Names keep their dashes. */
  loadOptions: (args: string[]) => Options;
  isNodeFlag: (name: string) => boolean;
  /** Loads `--require` modules and a custom interface. Gives root hooks and global fixtures as options. */
  loadPlugins: (options: Options) => Promise<Options>;
  findSpecs: (spec: string[], options: Options) => string[];
}

interface RunHelpers {
  handleRequires: (modules?: string[]) => Promise<Options>;
  validateLegacyPlugin: (options: Options, kind: 'ui', known: object) => void;
}
type CollectFiles = (options: Options) => string[] | { files: string[] };
type PrivateSuite = MochaSuite &
  Record<`_${HookKind}` | '_onlyTests' | '_onlySuites', Runnable[]> & { filterOnly: () => void };

/** Returns undefined for a version of Mocha that has moved any of the internals. */
export function findInternals(framework: Framework): Internals | undefined {
  const cli = <T>(name: string): Partial<T> => {
    const paths = ['cjs', 'js'].map((extension) =>
      join(framework.folder, 'lib', 'cli', `${name}.${extension}`),
    );
    const path = paths.find((candidate) => existsSync(candidate));
    return path ? (requireFrom(framework.folder, path) as T) : {};
  };
  const Mocha = loadMocha(framework);
  const { loadOptions } = cli<Internals>('options');
  const { isNodeFlag } = cli<Internals>('node-flags');
  const { handleRequires, validateLegacyPlugin } = cli<RunHelpers>('run-helpers');
  const collectFiles: unknown = cli('collect-files');
  const { suite } = new Mocha({});
  if (!loadOptions || !isNodeFlag || !handleRequires || !validateLegacyPlugin) return undefined;
  if (typeof collectFiles !== 'function' || !('_beforeAll' in suite && '_onlyTests' in suite))
    return undefined;

  return {
    Mocha,
    loadOptions,
    isNodeFlag,
    loadPlugins: async (options) => {
      const plugins = await handleRequires(options.require);
      validateLegacyPlugin(options, 'ui', Mocha.interfaces);
      return plugins;
    },
    findSpecs: (spec, { ignore = [], extension, recursive, sort }) => {
      // It exits when it finds nothing, so it is given one file that exists.
      const file = [join(framework.folder, 'package.json')];
      const found = (collectFiles as CollectFiles)({ spec, file, ignore, extension, recursive, sort });
      return (Array.isArray(found) ? found : found.files).slice(1);
    },
  };
}

export function setHooks(suite: MochaSuite, kind: HookKind, hooks: Runnable[]): void {
  (suite as PrivateSuite)[`_${kind}`] = hooks;
}

export function hasOnly(suite: MochaSuite): boolean {
  const { _onlyTests, _onlySuites } = suite as PrivateSuite;
  return _onlyTests.length + _onlySuites.length > 0 || suite.suites.some(hasOnly);
}

/**
 * Keeps the tests that `.only` chooses, and clears its marks, so that Mocha does not filter each file again.
 */
export function resolveOnly(root: MochaSuite): void {
  if (hasOnly(root)) (root as PrivateSuite).filterOnly();
  const forget = (suite: MochaSuite): void => {
    Object.assign(suite, { _onlyTests: [], _onlySuites: [] });
    suite.suites.forEach(forget);
  };
  forget(root);
}

/** Keeps only these of the root's own tests and suites. */
export function keepInRoot(root: MochaSuite, keeps: (member: object) => boolean): void {
  for (const list of ['tests', 'suites', '_onlyTests', '_onlySuites'] as const)
    Object.assign(root, { [list]: ((root as PrivateSuite)[list] as object[]).filter(keeps) });
}

export function removeTests(suite: MochaSuite): void {
  Object.assign(suite, { suites: [], tests: [], _onlyTests: [], _onlySuites: [] });
}
