// The system's word that something in a tree has changed. tree.ts finds out what.
import { watch, type FSWatcher } from 'node:fs';
import { join } from 'node:path';
import { errorCode, explain, GorgonError } from '../../base/errors/gorgon-error.ts';

/** macOS watches a whole tree at once. On Linux, Node would watch each file, those of node_modules too. */
const IS_RECURSIVE = process.platform === 'darwin';

/** How long after a write its event may arrive. */
export const EVENT_DELAY_MS = IS_RECURSIVE ? 150 : 2;

/** The folder has gone again, or is not ours to read. */
const UNWATCHABLE: ReadonlySet<unknown> = new Set(['ENOENT', 'ENOTDIR', 'EACCES', 'EPERM']);

const LIMITS: Record<string, string> = { ENOSPC: 'max_user_watches', EMFILE: 'max_user_instances' };

/** Paths are relative to `top`, which is itself `.`. */
export class FolderEvents {
  readonly #top: string;
  readonly #onEvent: (path: string) => void;
  readonly #watchers = new Map<string, FSWatcher>();

  constructor(top: string, onEvent: (path: string) => void) {
    this.#top = top;
    this.#onEvent = onEvent;
  }

  /** Replaces an earlier watcher, whose folder may since have been deleted and made again. */
  add(folder: string): void {
    const earlier = this.#watchers.get(folder);
    if (IS_RECURSIVE && (earlier || folder !== '.')) return;
    try {
      const watcher = watch(join(this.#top, folder), { recursive: IS_RECURSIVE }, (_, name) =>
        this.#onEvent(join(folder, name ?? '.')),
      );
      // The folder is then compared, and watched, afresh.
      watcher.on('error', () => (this.remove(folder), this.#onEvent(folder)));
      this.#watchers.set(folder, watcher);
      earlier?.close();
    } catch (error) {
      if (folder === '.' || !UNWATCHABLE.has(errorCode(error))) throw cannotWatch(this.#top, error);
    }
  }

  remove(folder: string): void {
    this.#watchers.get(folder)?.close();
    this.#watchers.delete(folder);
  }

  close(): void {
    for (const folder of this.#watchers.keys()) this.remove(folder);
  }
}

function cannotWatch(top: string, cause: unknown): GorgonError {
  const limit = IS_RECURSIVE ? undefined : LIMITS[String(errorCode(cause))];
  if (!limit) return new GorgonError(`Cannot watch ${top}: ${explain(cause)}`, { cause });
  return new GorgonError(`Cannot watch ${top}: the system has run out of inotify watches.`, {
    hint: `Close other programs that watch files, or raise the limit: sudo sysctl fs.inotify.${limit}=524288`,
    cause,
  });
}
