// The project's folder as the cache sees it: what is left out, and how paths are named.
import { join, relative, resolve } from 'node:path';
import picomatch from 'picomatch';
import type { CacheSettings } from '../../config/settings.ts';
import { isInside } from '../../project/paths.ts';
import { isExclusion } from '../../project/globs.ts';
import { KnownFiles } from './known-files.ts';
import { scanTree, type Scan, type ScanRequest } from './tree.ts';

interface Place {
  /** The project, or the monorepo around it. */
  top: string;
  root: string;
  stateFolder: string;
  cache: CacheSettings;
  signal: AbortSignal;
}

export class Checkout implements ScanRequest {
  readonly top: string;
  readonly root: string;
  readonly known: KnownFiles;
  readonly signal: AbortSignal;
  readonly cache: CacheSettings;
  /** The files that Gorgon itself writes in this run. */
  readonly reports: string[];
  readonly #own: Set<string>;
  readonly #ignores: ((path: string) => boolean) | undefined;

  constructor({ top, root, stateFolder, cache, signal }: Place) {
    this.top = top;
    this.root = root;
    this.signal = signal;
    this.cache = cache;
    this.known = new KnownFiles(stateFolder);
    this.reports = cache.outputs.map(this.nameOf);
    this.#own = new Set([...this.reports, this.nameOf(cache.folder)]);
    this.#ignores = cache.ignore.length > 0 ? matcherOf(cache.ignore) : undefined;
  }

  /** Relative to the top where it is inside, so that a record serves another checkout. */
  readonly nameOf = (file: string): string => {
    if (file.startsWith(`${this.top}/`)) return file.slice(this.top.length + 1);
    return isInside(file, this.top) ? '.' : file;
  };

  readonly fileOf = (name: string): string => resolve(this.top, name);

  /** As the user would write it. */
  readonly shown = (name: string): string =>
    name.startsWith('/') || this.top === this.root ? name : relative(this.root, join(this.top, name)) || '.';

  readonly isIgnored = (name: string): boolean =>
    this.#own.has(name) || (this.#ignores?.(this.shown(name)) ?? false);

  scan(): Promise<Scan> {
    return scanTree(this);
  }
}

/** For a config's list, in which `!` excludes and a folder stands for all that is in it. */
export function matcherOf(globs: string[]): (path: string) => boolean {
  const matcher = (some: string[]): ((path: string) => boolean) => {
    const bare = some.map((glob) => glob.replace(/^(\.\/)+/, '').replace(/\/+$/, ''));
    return picomatch([...bare, ...bare.map((glob) => `${glob}/**`)], { dot: true });
  };
  const takes = matcher(globs.filter((glob) => !isExclusion(glob)));
  const leaves = matcher(globs.filter(isExclusion).map((glob) => glob.slice(1)));
  // With an exclusion, a folder that matches may hold a file that does not.
  const hasExclusion = globs.some(isExclusion);
  return (path) => takes(path) && !leaves(path) && !(hasExclusion && isFolderOfExcluded(path, globs));
}

const isFolderOfExcluded = (path: string, globs: string[]): boolean =>
  globs.some((glob) => isExclusion(glob) && glob.includes(`${path}/`));
