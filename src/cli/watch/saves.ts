// Tells the user's saves from what a run writes. The system does not say who wrote a file, so this goes by
// when it changed and by what it is:
// - Between runs, every change is a save.
// - During a run, a change to a source file cancels the run. Any other is followed by one more run.
// - A path that changes in run after run is the runs' own output, and starts no more of them.
import { execFileSync } from 'node:child_process';
import { dirname, extname } from 'node:path';
import type { RunEvent } from '../../protocol/events.ts';
import type { Change } from './tree.ts';

const CODE = /\.(?:[cm]?[jt]sx?|vue|svelte|astro|py|rb|rake|erb|go|rs|sh)$|(?:^|\/)(?:gorgon|package)\.json$/;
const ENV_FILE = /(?:^|\/)\.env(?:\.[^/]+)?$/;
const SNAPSHOT = /(?:^|\/)__snapshots__\/|-snapshots\/|\.(?:snap|snapshot|ambr)$/;
const OUTPUT_FOLDER =
  /^(?:(?!src\/)[^/]+\/)*?(?:dist|build|out|target|te?mp|coverage|htmlcov|reports?|test-results|playwright-report|\.next|\.nuxt)\//;

/**
 * By what a path seems to be: how many runs its changes may cancel, and in how many they make it an output.
 * With `inARow`, a run that leaves it alone starts the count afresh. The others cannot have that, since the
 * cache may have skipped the test that writes them.
 */
const LIMITS = {
  /** It was saved between runs. */
  saved: { cancels: 8, runs: 10, inARow: true },
  source: { cancels: 2, runs: 4, inARow: true },
  /** A source that changed between the test script's start and its first tests. */
  built: { cancels: 0, runs: 2, inARow: true },
  newCode: { cancels: 0, runs: 3, inARow: true },
  unknown: { cancels: 0, runs: 3, inARow: false },
  output: { cancels: 0, runs: 2, inARow: false },
};
type Kind = keyof typeof LIMITS;

/** Paths with names that never repeat must not fill the memory. */
const MOST_COUNTED = 50_000;

/** What changed during a run. */
export interface Aftermath {
  /** May be saves, so another run must follow. */
  changed: string[];
  /** Taken for output, though they may be saves. The user must be told. */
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
  /** What the config's `artifacts` match. */
  #artifacts = new Set<string>();
  readonly #built = new Set<string>();
  /** The test script has begun, and has not yet reached a framework. */
  #isBuilding = false;
  #hasFinishedRun = false;
  #git: Map<string, 'tracked' | 'untracked'> | 'none' | undefined;

  constructor(top: string) {
    this.#top = top;
  }

  betweenRuns({ path, kind }: Change): void {
    const count = this.#counts.get(path);
    const isOutput = count && count.runs >= LIMITS[count.kind].runs;
    for (const key of [path, sharedKey(path) ?? patternOf(path, path)]) this.#counts.delete(key);
    if (kind === 'removed' || isOutput) this.#saved.delete(path);
    else this.#saved.add(path);
  }

  /** Code is never taken for an artifact, however wide the globs are. */
  setArtifacts(paths: string[]): void {
    this.#artifacts = new Set(paths.filter((path) => !CODE.test(path)));
  }

  onEvent({ type }: RunEvent): void {
    if (type === 'planned' && this.#isBuilding) for (const path of this.#during.keys()) this.#built.add(path);
    if (type === 'command' || type === 'planned') this.#isBuilding = type === 'command';
  }

  /** Returns whether it makes the run stale. */
  duringRun(change: Change): boolean {
    const { path, kind, awaitedSnapshot } = change;
    const first = this.#during.get(path) ?? change;
    if (first.kind === 'added' && kind === 'removed') {
      this.#during.delete(path);
      return false;
    }
    this.#during.set(path, first);
    if (kind === 'new folder' || awaitedSnapshot || this.#artifacts.has(path)) return false;
    const seems = this.#kindOf(first);
    const runs = this.#counts.get(path)?.runs ?? 0;
    // A build may generate sources. One that it has left alone before is not among them.
    if (this.#isBuilding && seems !== 'saved' && (runs > 0 || !this.#hasFinishedRun)) return false;
    return runs < LIMITS[seems].cancels;
  }

  endRun(isFinished: boolean): Aftermath {
    const aftermath: Aftermath = { changed: [], ignored: [] };
    const counted = new Map<string, { runs: number; kind: Kind }>();
    for (const change of this.#during.values()) {
      if (change.kind === 'new folder' || this.#artifacts.has(change.path)) continue;
      const [kind, keys] = [this.#kindOf(change), this.#keysOf(change)];
      const runs = 1 + Math.max(...keys.map((key) => this.#counts.get(key)?.runs ?? 0));
      for (const key of keys) counted.set(key, { runs, kind });
      if (runs < LIMITS[kind].runs) aftermath.changed.push(change.path);
      else if (
        LIMITS[kind].cancels > 0 ||
        kind === 'newCode' ||
        (runs === LIMITS[kind].runs && kind !== 'output')
      )
        aftermath.ignored.push(change.path);
    }
    for (const [key, { runs, kind }] of this.#counts) {
      const isCleared = isFinished && LIMITS[kind].inARow && (runs < LIMITS[kind].runs || kind === 'built');
      if (isCleared || this.#counts.size > MOST_COUNTED) this.#counts.delete(key);
    }
    for (const [key, count] of counted) this.#counts.set(key, count);
    this.#during.clear();
    this.#built.clear();
    this.#isBuilding = false;
    this.#hasFinishedRun ||= isFinished;
    this.#git = undefined;
    return aftermath;
  }

  #kindOf({ path, kind }: Change): Kind {
    if (SNAPSHOT.test(path)) return 'output';
    const git = (this.#git ??= gitFiles(this.#top));
    const state = git === 'none' ? 'untracked' : git.get(path);
    if (state !== 'tracked' && OUTPUT_FOLDER.test(path)) return 'output';
    const isKept = state !== undefined || ENV_FILE.test(path);
    if (isKept && this.#saved.has(path)) return 'saved';
    if (kind === 'added') return CODE.test(path) ? 'newCode' : 'unknown';
    const isSource = state === 'tracked' || ENV_FILE.test(path) || (isKept && CODE.test(path));
    if (this.#built.has(path)) return isSource ? 'built' : 'output';
    return isSource ? 'source' : 'unknown';
  }

  /** A run may make up new names each time, so files that come or go also count for others like them. */
  #keysOf(change: Change): string[] {
    const { path, kind } = change;
    if (['saved', 'source', 'built'].includes(this.#kindOf(change))) return [path];
    const shared = sharedKey(path);
    if (shared || kind === 'changed') return [shared ?? path];
    let top = path;
    while (this.#during.get(dirname(top))?.kind === 'new folder') top = dirname(top);
    return [path, patternOf(path, top)];
  }
}

/** Such as `shots/*.png`. `top` is the file, or the highest folder that came with it. */
function patternOf(path: string, top: string): string {
  return `${dirname(top)}/*${/^\.[a-z]{1,5}$/.exec(extname(path))?.[0] ?? ''}`;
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
