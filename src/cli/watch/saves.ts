// Tells the user's saves from what a run writes. The system does not say who wrote a file, so this goes by
// when it changed and by what it is:
// - Between runs, every change is a save.
// - During a run, a change to a source file cancels the run. Any other is followed by one more run.
// - A path that changes in run after run is the runs' own output, and starts no more of them.
import { execFileSync } from 'node:child_process';
import { dirname, extname } from 'node:path';
import type { Change } from './tree.ts';

const CODE = /\.(?:[cm]?[jt]sx?|vue|svelte|astro|py|rb|rake|erb|go|rs|sh)$|(?:^|\/)(?:gorgon|package)\.json$/;
const ENV_FILE = /(?:^|\/)\.env(?:\.[^/]+)?$/;
const SNAPSHOT = /(?:^|\/)__snapshots__\/|-snapshots\/|\.(?:snap|snapshot|ambr)$/;
const OUTPUT_FOLDER =
  /^(?:.*?\/)??(?:dist|build|out|target|te?mp|reports?|test-results|playwright-report|\.next|\.nuxt)\//;

/** By what a path seems to be: how many runs its changes may cancel, and in how many they make it an output. */
const LIMITS = {
  saved: { cancels: 8, runs: 10 },
  source: { cancels: 2, runs: 4 },
  unknown: { cancels: 0, runs: 3 },
  output: { cancels: 0, runs: 2 },
};
type Kind = keyof typeof LIMITS;

/** Paths with names that never repeat must not fill the memory. */
const MOST_COUNTED = 50_000;

/** What changed during a run. */
export interface Aftermath {
  /** May be saves, so another run must follow. */
  changed: string[];
  /** Sources that are taken for output, which the user must be told. */
  ignored: string[];
}

export class Saves {
  readonly #top: string;
  /** The files that were saved between runs. */
  readonly #saved = new Set<string>();
  /** In how many runs each path, or pattern of paths, has changed. */
  readonly #counts = new Map<string, { runs: number; kind: Kind }>();
  /** The first change to each path during this run. */
  readonly #during = new Map<string, Change>();
  #git: Map<string, 'tracked' | 'untracked'> | 'none' | undefined;

  constructor(top: string) {
    this.#top = top;
  }

  betweenRuns({ path, kind }: Change): void {
    const key = sharedKey(path) ?? path;
    const count = this.#counts.get(key);
    const isOutput = count && (count.kind === 'output' || count.runs >= LIMITS[count.kind].runs);
    this.#counts.delete(key);
    if (kind === 'removed' || isOutput) this.#saved.delete(path);
    else if (key === path) this.#saved.add(path);
  }

  /** Returns whether it makes the run stale. With `isWriting`, the run is expected to write sources now. */
  duringRun(change: Change, isWriting: boolean): boolean {
    const { path, kind, awaitedSnapshot } = change;
    const first = this.#during.get(path) ?? change;
    if (first.kind === 'added' && kind === 'removed') return !this.#during.delete(path);
    this.#during.set(path, first);
    if (kind === 'new folder' || awaitedSnapshot) return false;
    const seems = this.#kindOf(first);
    return (!isWriting || seems === 'saved') && (this.#counts.get(path)?.runs ?? 0) < LIMITS[seems].cancels;
  }

  endRun(isFinished: boolean): Aftermath {
    const aftermath: Aftermath = { changed: [], ignored: [] };
    const counted = new Map<string, { runs: number; kind: Kind }>();
    for (const change of this.#during.values()) {
      if (change.kind === 'new folder') continue;
      const [kind, keys] = [this.#kindOf(change), this.#keysOf(change)];
      const runs = 1 + Math.max(...keys.map((key) => this.#counts.get(key)?.runs ?? 0));
      for (const key of keys) counted.set(key, { runs, kind });
      if (runs < LIMITS[kind].runs) aftermath.changed.push(change.path);
      else if (kind === 'saved' || kind === 'source' || (CODE.test(change.path) && kind === 'unknown'))
        aftermath.ignored.push(change.path);
    }
    for (const [key, { runs, kind }] of this.#counts) {
      // The cache may have skipped the test that writes an output, so only a source is cleared by a quiet run.
      const isCleared = isFinished && LIMITS[kind].cancels > 0 && runs < LIMITS[kind].runs;
      if (isCleared || this.#counts.size > MOST_COUNTED) this.#counts.delete(key);
    }
    for (const [key, count] of counted) this.#counts.set(key, count);
    this.#during.clear();
    this.#git = undefined;
    return aftermath;
  }

  #kindOf({ path, kind }: Change): Kind {
    if (this.#saved.has(path)) return 'saved';
    if (SNAPSHOT.test(path)) return 'output';
    if (kind === 'added') return OUTPUT_FOLDER.test(path) && !CODE.test(path) ? 'output' : 'unknown';
    const git = (this.#git ??= gitFiles(this.#top));
    const state = git === 'none' ? 'untracked' : git.get(path);
    if (state === 'tracked' || ENV_FILE.test(path)) return 'source';
    if (!state || OUTPUT_FOLDER.test(path)) return 'output';
    return CODE.test(path) ? 'source' : 'unknown';
  }

  /** A run may make up new names each time, so files that come or go also count for others like them. */
  #keysOf(change: Change): string[] {
    const { path, kind } = change;
    if (LIMITS[this.#kindOf(change)].cancels > 0) return [path];
    const shared = sharedKey(path);
    if (shared || kind === 'changed') return [shared ?? path];
    let top = path;
    while (this.#during.get(dirname(top))?.kind === 'new folder') top = dirname(top);
    const ending = /^\.[a-z]{1,5}$/.exec(extname(path))?.[0] ?? '';
    return [path, `${dirname(top)}/*${ending}`];
  }
}

/** All snapshots count as one, and so do the files of an output folder. */
function sharedKey(path: string): string | undefined {
  return SNAPSHOT.test(path) ? '/snapshots' : OUTPUT_FOLDER.exec(path)?.[0];
}

/** The files that git does not ignore. */
function gitFiles(top: string): Map<string, 'tracked' | 'untracked'> | 'none' {
  try {
    const args = ['ls-files', '-z', '-t', '--cached', '--others', '--exclude-standard'];
    const listed = execFileSync('git', args, {
      cwd: top,
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'ignore'],
      maxBuffer: Infinity,
      timeout: 5000,
    });
    // Nothing is listed where a repository above ignores the whole project.
    if (!listed) return 'none';
    return new Map(
      listed.split('\0').map((line) => [line.slice(2), line[0] === '?' ? 'untracked' : 'tracked']),
    );
  } catch {
    // There is no git or no repository, and the names of the files must do.
    return 'none';
  }
}
