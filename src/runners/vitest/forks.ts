import childProcess, { type ChildProcess, type ForkOptions } from 'node:child_process';
import { syncBuiltinESMExports } from 'node:module';
import { deferred, ignore, TIMED_OUT, within } from '../../base/async/async.ts';
import type { Exit } from '../../protocol/worker.ts';

const OWNER = Symbol('the forks that a process belongs to');
const PATIENCE_MS = 10_000;

/**
 * The processes that Vitest forks for one slot. Vitest says neither how they ended nor whose output is
 * whose, and version 3 does not survive the news of a death. So it gets none: the pool is abandoned.
 */
export class Forks {
  /** For the pool's environment. Vitest spreads it on to `fork`, which passes no symbol to the child. */
  readonly mark = { [OWNER]: this };
  private readonly living = new Map<ChildProcess, Promise<void>>();
  private abandoned = false;

  /** `onDeath` hears of a process that Vitest did not end itself. */
  constructor(
    private readonly log: number,
    private readonly onDeath: (exit: Exit) => void,
  ) {}

  /** `fork` starts the process, with its output going where it is told. */
  adopt(fork: (output: number | 'ignore') => ChildProcess): ChildProcess {
    const child = fork(this.abandoned ? 'ignore' : this.log);
    if (child.pid === undefined) return child;
    const ended = deferred();
    this.living.set(child, ended.promise);
    const [send, emit] = [child.send.bind(child), child.emit.bind(child)];
    // Once told to stop, a process of Vitest 4 may run out of work before it is killed.
    let toldToStop = false;
    Object.assign(child, {
      send: (message: { type?: string }): boolean => {
        toldToStop ||= message.type === 'stop';
        // With a callback, a write to a dead process raises no error.
        return send(message, ignore);
      },
      emit: (event: string, ...values: unknown[]): boolean => {
        if (event !== 'exit') return emit(event, ...values);
        this.living.delete(child);
        ended.resolve();
        if (this.abandoned) return false;
        if (child.killed || (toldToStop && child.exitCode === 0)) return emit(event, ...values);
        this.abandoned = true;
        this.onDeath({ code: child.exitCode, signal: child.signalCode });
        return false;
      },
    });
    if (this.abandoned) child.kill('SIGKILL');
    return child;
  }

  get isAbandoned(): boolean {
    return this.abandoned;
  }

  /** Waits for processes that Vitest is ending, and kills those that take too long. */
  async ended(): Promise<void> {
    if ((await within(PATIENCE_MS, Promise.all(this.living.values()))) === TIMED_OUT) await this.killAll();
  }

  /** Kills the pool's processes, and any that it starts from now on. */
  abandon(): Promise<void> {
    this.abandoned = true;
    return this.killAll();
  }

  private async killAll(): Promise<void> {
    for (const child of this.living.keys()) child.kill('SIGKILL');
    await Promise.all(this.living.values());
  }
}

/** Hands each marked fork of this process to its `Forks`. */
export function watchForks(): void {
  const { fork } = childProcess;
  const watched = (...call: [string, string[]?, ForkOptions?]): ChildProcess => {
    const [path, args, options] = call;
    const forks = (options?.env as Partial<Forks['mark']> | undefined)?.[OWNER];
    if (!forks) return fork(...call);
    return forks.adopt((output) => fork(path, args, { ...options, stdio: ['pipe', output, output, 'ipc'] }));
  };
  Object.assign(childProcess, { fork: watched });
  syncBuiltinESMExports();
}
