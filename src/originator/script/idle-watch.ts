// Notices a test command that will never end: one that only waits for files to change, or has long been silent.
import { membersOf, type Tree } from '../../base/process/end-tree.ts';
import { activityOf } from '../../base/process/process-table.ts';
import { LAUNCHERS, runningProgram, watches, WRAPPERS } from '../../project/script/programs.ts';

export const LOOK_MS = 500;
/** How long a watcher must have been idle. Its children may be a step that only sleeps, so they get longer. */
const IDLE_MS = { alone: 2000, withChildren: 10_000 };
/** Below this share of a core, a process is only polling. */
const IDLE_SHARE = 0.05;

interface Look {
  watcher: string | undefined;
  /** Every process is a watcher, a watcher's child, or something that waits for them. */
  onlyWatches: boolean;
  hasChildren: boolean;
  pids: string;
  cpuMs: number;
}

export class IdleWatch {
  readonly #tree: Tree;
  #silentMs = 0;
  #since: (Look & { silentMs: number }) | undefined;

  constructor(tree: Tree) {
    this.#tree = tree;
  }

  get silentMs(): number {
    return this.#silentMs;
  }

  /** The name of a watcher among the command's processes. */
  get watcher(): string | undefined {
    return this.#look().watcher;
  }

  /** Call it when the command prints, and while one of its calls runs. */
  noteActivity(): void {
    this.#silentMs = 0;
    this.#since = undefined;
  }

  /** Call it every `LOOK_MS`. Returns the watcher's name once nothing else is left to wait for. */
  tick(): string | undefined {
    this.#silentMs += LOOK_MS;
    const now = this.#look();
    const since = this.#since;
    const idleMs = this.#silentMs - (since?.silentMs ?? 0);
    const limitMs = now.hasChildren ? IDLE_MS.withChildren : IDLE_MS.alone;
    if (!now.onlyWatches || since?.pids !== now.pids || now.cpuMs - since.cpuMs > limitMs * IDLE_SHARE) {
      this.#since = { ...now, silentMs: this.#silentMs };
      return undefined;
    }
    return idleMs >= limitMs ? now.watcher : undefined;
  }

  #look(): Look {
    const rows = [...membersOf(this.#tree).values()].map((row) => ({ ...row, ...activityOf(row.pid) }));
    const watchers = rows.filter(({ words }) => watches(words));
    const theirs = new Set(watchers.map(({ pid }) => pid));
    for (const pid of theirs) for (const row of rows) if (row.parent === pid) theirs.add(row.pid);
    const waits = (name: string): boolean => LAUNCHERS.test(name) || WRAPPERS.test(name);
    return {
      watcher: watchers[0] && runningProgram(watchers[0].words),
      onlyWatches:
        watchers.length > 0 &&
        rows.every(({ pid, words }) => theirs.has(pid) || waits(runningProgram(words))),
      hasChildren: theirs.size > watchers.length,
      pids: rows.map(({ pid }) => pid).join(),
      cpuMs: rows.reduce((sum, { cpuMs }) => sum + cpuMs, 0),
    };
  }
}
