import fs from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join, resolve } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { searchSync } from '../../base/fs/glob-limits.ts';
import { nodeMajor, type Option } from './arguments.ts';

export interface Found {
  files: string[];
  searched: string[];
  /** Node passes if this search finds nothing. */
  mayBeEmpty?: boolean;
}

/** `fs.globSync` is new in Node 22, and Gorgon compiles against the types of Node 20. */
interface Globbing {
  globSync: (patterns: string[], options: { cwd: string; exclude: (name: string) => boolean }) => string[];
}

const MAGIC = /[*?]|\[.+]|[+@!]\(/;
const SCRIPT = /\.[cm]?js$/;
const TEST_NAME = /^(?:test(?:-.+)?|.+[._-]test)\.[cm]?js$/;

/** The files that `node --test` of the running version would run. */
export function discover(paths: string[], options: Option[], cwd: string): Found {
  if (nodeMajor() >= 22) return byGlobs(paths.length > 0 ? paths : [defaultGlob(stripsTypes(options))], cwd);
  const files = (paths.length > 0 ? paths : ['.']).flatMap((path) => {
    const full = resolve(cwd, path);
    if (fs.existsSync(full)) return fs.statSync(full).isDirectory() ? walk(full, false) : [full];
    throw new GorgonError(`node --test could not find ${path}.`, {
      hint: path.startsWith('./-')
        ? 'Node takes every word after a path for a path. Put the options first.'
        : `Node ${nodeMajor()} takes files and folders, and no globs. Correct the path, or put globs in "files" in gorgon.json.`,
    });
  });
  const searched = paths.length > 0 ? paths : [defaultGlob(false)];
  return { files: [...new Set(files)].sort(), searched, mayBeEmpty: true };
}

function defaultGlob(typescript: boolean): string {
  return `**/{test,test/**/*,test-*,*[._-]test}.{js,mjs,cjs${typescript ? ',ts,mts,cts' : ''}}`;
}

function stripsTypes(options: Option[]): boolean {
  const choice = options.findLast(({ name }) =>
    /^--(?:no-)?(?:experimental-)?(?:strip|transform)-types$/.test(name),
  );
  if (choice && choice.name !== '--no-experimental-transform-types') return !choice.name.startsWith('--no-');
  return Boolean((process.features as { typescript?: unknown }).typescript);
}

/** Node 20 takes every script under a folder named `test`, and elsewhere those with a test's name. */
function walk(folder: string, underTest: boolean): string[] {
  const takesAll = underTest || basename(folder) === 'test';
  return fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    const target = entry.isSymbolicLink() ? followLink(path) : entry;
    if (target?.isDirectory()) return entry.name === 'node_modules' ? [] : walk(path, takesAll);
    return target?.isFile() && (takesAll ? SCRIPT : TEST_NAME).test(entry.name) ? [path] : [];
  });
}

function followLink(path: string): fs.Stats | undefined {
  try {
    return fs.statSync(path);
  } catch (error) {
    throw new GorgonError(`The link ${path} leads nowhere, and node --test stops at it.`, {
      hint: 'Remove the link, or name the tests in "files" in gorgon.json.',
      cause: error,
    });
  }
}

function byGlobs(globs: string[], cwd: string): Found {
  const { globSync } = fs as typeof fs & Globbing;
  const matches = searchSync(globs, () =>
    globSync(globs, { cwd, exclude: (name) => name === 'node_modules' }),
  );
  const files = matches.map((match) => asFile(resolve(cwd, match), match));
  return {
    files: [...new Set(files)].sort(),
    searched: globs,
    mayBeEmpty: globs.some((glob) => MAGIC.test(glob)),
  };
}

/** Node 22 and later do not search a folder: they run it as a module. */
function asFile(path: string, match: string): string {
  if (!fs.statSync(path, { throwIfNoEntry: false })?.isDirectory()) return path;
  try {
    return createRequire(import.meta.url).resolve(path);
  } catch {
    throw new GorgonError(`${match} is a folder, which node --test does not search on Node ${nodeMajor()}.`, {
      hint: `Give it a glob, such as "${match}/**/*.test.js".`,
    });
  }
}
