import childProcess, { type ChildProcess, type ForkOptions } from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import type { Exit } from '../../protocol/worker.ts';
import { ignore, TIMED_OUT, within } from '../../waiting/waiting.ts';

const OWNER = Symbol('the forks that a process belongs to');
const PATIENCE_MS = 10_000;

/** The processes that Vitest forks for one slot. Vitest says neither how they ended nor whose output is whose. */
export class Forks {
  /** For the pool's environment. Vitest spreads it on to `fork`, which passes no symbol to the child. */
  readonly mark = { [OWNER]: this };
  private readonly living = new Map<ChildProcess, Promise<void>>();
  private killed = false;

  /** `onDeath` hears of a process that Vitest did not end itself. */
  constructor(
    readonly log: number,
    private readonly onDeath: (exit: Exit) => void,
  ) {}

  adopt(child: ChildProcess): void {
    // Vitest 3 writes to a dead process, and would die of the error.
    child.on('error', ignore);
    if (child.pid === undefined) return;
    // Once it has stopped, a process of Vitest 4 may run out of work before it is killed.
    let stopped = false;
    child.on('message', (message: { type?: string } | null) => (stopped ||= message?.type === 'stopped'));
    const ended = new Promise<void>((resolve) => {
      child.prependOnceListener('exit', (code, signal) => {
        const expected = child.killed;
        // Its last message may arrive in the same turn, after the news of its exit.
        setImmediate(() => {
          this.living.delete(child);
          if (!expected && !stopped) this.onDeath({ code, signal });
          resolve();
        });
      });
    });
    this.living.set(child, ended);
    if (this.killed) child.kill('SIGKILL');
  }

  /** Waits for processes that Vitest is ending, and kills those that take too long. */
  async ended(): Promise<void> {
    if ((await within(PATIENCE_MS, Promise.all(this.living.values()))) !== TIMED_OUT) return;
    for (const child of this.living.keys()) child.kill('SIGKILL');
    await Promise.all(this.living.values());
  }

  /** Also kills any that the pool starts from now on. */
  async kill(): Promise<void> {
    this.killed = true;
    for (const child of this.living.keys()) child.kill('SIGKILL');
    await Promise.all(this.living.values());
  }
}

/** Hands each marked fork of this process to its `Forks`, with its output going to their log. */
export function watchForks(): void {
  const { fork } = childProcess;
  const watched = (...call: [string, string[]?, ForkOptions?]): ChildProcess => {
    const [path, args, options] = call;
    const forks = (options?.env as Partial<Forks['mark']> | undefined)?.[OWNER];
    if (!forks) return fork(...call);
    const child = fork(path, args, { ...options, stdio: ['pipe', forks.log, forks.log, 'ipc'] });
    forks.adopt(child);
    return child;
  };
  Object.assign(childProcess, { fork: watched });
  syncBuiltinESMExports();
}
