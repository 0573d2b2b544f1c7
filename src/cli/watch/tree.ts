// Keeps a record of the files under a folder, and reports those whose content has changed.
import { createHash } from 'node:crypto';
import { lstatSync, readdirSync, readFileSync, statSync, type Stats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { pause } from '../../base/async/async.ts';
import { isNoise } from '../../originator/cache/paths.ts';
import { EVENT_DELAY_MS, FolderEvents } from './folder-events.ts';

/** A save is often several writes. They are over after this much quiet, or else after `LONGEST_WAIT_MS`. */
const QUIET_MS = 20;
const LONGEST_WAIT_MS = 250;
/** The kernel drops events without a word once its queue is full, so a burst is followed by a whole scan. */
const BURST = 2000;
/** A larger file is compared by its size and times. */
const MOST_HASHED_BYTES = 2 * 1024 * 1024;
const HASHING_SLICE_MS = 5;

/** What Vim, Emacs, JetBrains and Kate leave, beside the files that `isNoise` knows. */
const OF_EDITORS = /^(?:\..+\.swx|4913|#.*#|.*___jb_\w+___|.*\.kate-swp)$/;

export interface Change {
  /** Relative to the top. */
  path: string;
  kind: 'added' | 'changed' | 'removed' | 'new folder';
  /** It held an empty inline snapshot, which its framework fills in. */
  awaitedSnapshot?: boolean;
}

interface FileRecord {
  stamp: string;
  /** Absent until it has been read, and for a file that is too large. */
  hash?: string;
  awaitsSnapshot?: boolean;
}

interface TreeListeners {
  onChanges: (changes: Change[]) => void;
  /** A new folder cannot be watched, so saves would be missed. */
  onError: (error: unknown) => void;
}

export class WatchedTree {
  readonly #top: string;
  readonly #listeners: TreeListeners;
  readonly #events: FolderEvents;
  readonly #files = new Map<string, FileRecord>();
  /** The paths in each folder. */
  readonly #folders = new Map<string, Set<string>>();
  readonly #dirty = new Set<string>();
  #burst: { events: number; sinceMs: number; timer: NodeJS.Timeout } | undefined;
  #isScanned = false;

  constructor(top: string, listeners: TreeListeners) {
    this.#top = top;
    this.#listeners = listeners;
    this.#events = new FolderEvents(top, (path) => this.#note(path));
    this.#compare('.', []);
    this.#isScanned = true;
    void this.#hashAll();
  }

  /** Reports every write that was made before this call. */
  async settle(): Promise<void> {
    await pause(EVENT_DELAY_MS);
    await nextTurn();
    this.#flush();
  }

  close(): void {
    clearTimeout(this.#burst?.timer);
    this.#events.close();
    this.#files.clear();
  }

  #note(path: string): void {
    const burst = (this.#burst ??= {
      events: 0,
      sinceMs: performance.now(),
      timer: setTimeout(() => this.#flush(), QUIET_MS),
    });
    burst.events++;
    if (isLeftOut(path)) return;
    this.#dirty.add(path);
    if (performance.now() - burst.sinceMs < LONGEST_WAIT_MS) burst.timer.refresh();
  }

  #flush(): void {
    const paths = (this.#burst?.events ?? 0) > BURST && this.#dirty.size > 0 ? ['.'] : [...this.#dirty];
    clearTimeout(this.#burst?.timer);
    this.#burst = undefined;
    this.#dirty.clear();
    const changes: Change[] = [];
    try {
      // What is in a folder that is new is found with the folder.
      for (const path of paths) if (this.#folders.has(dirname(path))) this.#compare(path, changes);
    } catch (error) {
      this.#listeners.onError(error);
    }
    if (changes.length > 0) this.#listeners.onChanges(changes);
  }

  /** Brings the record of a path, and of all below it, up to date. */
  #compare(path: string, changes: Change[]): void {
    const stats = statOf(join(this.#top, path));
    const isFolder = stats?.isDirectory() ?? false;
    if (!stats || (isFolder ? this.#files : this.#folders).has(path)) this.#forget(path, changes);
    if (!stats) return;
    if (path !== '.') this.#folders.get(dirname(path))?.add(path);
    if (isFolder) this.#compareFolder(path, changes);
    else if (!isLeftOut(path, false)) this.#compareFile(path, stats, changes);
  }

  #compareFolder(folder: string, changes: Change[]): void {
    // Watched before it is listed, so that no file slips in between.
    this.#events.add(folder);
    const known = this.#folders.get(folder);
    if (!known) changes.push({ path: folder, kind: 'new folder' });
    this.#folders.set(folder, known ?? new Set());
    const names = namesIn(join(this.#top, folder));
    // A virtualenv, under any name, is to Python what node_modules is to Node.
    if (folder !== '.' && names.includes('pyvenv.cfg')) return;
    const listed = names.map((name) => join(folder, name)).filter((path) => !isLeftOut(path));
    for (const path of new Set([...(known ?? []), ...listed])) this.#compare(path, changes);
  }

  #compareFile(path: string, stats: Stats, changes: Change[]): void {
    const before = this.#files.get(path);
    const now = this.#isScanned ? this.#read(path, stats) : { stamp: stampOf(stats) };
    this.#files.set(path, now);
    if (!before) changes.push({ path, kind: 'added' });
    else if (before.hash && now.hash ? before.hash !== now.hash : before.stamp !== now.stamp)
      changes.push({ path, kind: 'changed', awaitedSnapshot: before.awaitsSnapshot });
  }

  #forget(path: string, changes: Change[]): void {
    for (const inner of this.#folders.get(path) ?? []) this.#forget(inner, changes);
    if (this.#folders.delete(path)) this.#events.remove(path);
    if (this.#files.delete(path)) changes.push({ path, kind: 'removed' });
    this.#folders.get(dirname(path))?.delete(path);
  }

  #read(path: string, stats: Stats): FileRecord {
    const stamp = stampOf(stats);
    if (!stats.isFile() || stats.size > MOST_HASHED_BYTES) return { stamp };
    try {
      const content = readFileSync(join(this.#top, path));
      const hash = createHash('sha256').update(`${stats.mode} `).update(content).digest('base64');
      return { stamp, hash, awaitsSnapshot: content.includes('InlineSnapshot()') };
    } catch {
      // It has gone again, or is not ours to read. Its stamp still tells a change.
      return { stamp };
    }
  }

  /** Done beside the first run, which need not wait for it. */
  async #hashAll(): Promise<void> {
    let sinceMs = performance.now();
    for (const [path, { stamp, hash }] of this.#files) {
      const stats = hash ? undefined : statOf(join(this.#top, path));
      const record = stats && this.#read(path, stats);
      // A save since the scan must still be found to differ.
      const after = record && statOf(join(this.#top, path));
      if (record && after && stampOf(after) === stamp) this.#files.set(path, record);
      if (performance.now() - sinceMs < HASHING_SLICE_MS) continue;
      await pause(HASHING_SLICE_MS);
      sinceMs = performance.now();
    }
  }
}

/** The secret is no test's input, but is a part of the config. A folder below log/ may hold code. */
function isLeftOut(path: string, mayBeFolder = true): boolean {
  const name = basename(path);
  if (name === 'gorgon_secret.json') return false;
  return OF_EDITORS.test(name) || isNoise(mayBeFolder && !name.includes('.') ? join(path, 'index.js') : path);
}

const stampOf = ({ ino, size, mtimeMs, ctimeMs }: Stats): string => `${ino} ${size} ${mtimeMs} ${ctimeMs}`;

/** A link to a file stands for that file. One to a folder is not followed, since it could lead in a circle. */
function statOf(path: string): Stats | undefined {
  try {
    const own = lstatSync(path);
    if (!own.isSymbolicLink()) return own.isFile() || own.isDirectory() ? own : undefined;
    const target = statSync(path, { throwIfNoEntry: false });
    return target?.isFile() ? target : own;
  } catch {
    // What cannot be reached is as good as gone.
    return undefined;
  }
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    // As above.
    return [];
  }
}
