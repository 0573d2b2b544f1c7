import childProcess, { type ChildProcess, type ForkOptions } from 'node:child_process';
import { EventEmitter } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { deferred, ignore, TIMED_OUT, within } from '../../base/async/async.ts';
import type { Exit } from '../../protocol/worker.ts';

const OWNER = Symbol('the forks that a process belongs to');
const EXIT_TIMEOUT_MS = 10_000;

/**
 * Tracks the processes that Vitest forks for one worker. Vitest says neither how they ended nor whose output
 * is whose. Version 3 also breaks when it learns of a crash, so the `exit` event is withheld and the pool is
 * abandoned.
 */
export class Forks {
  /**
   * Goes into the pool's environment, to identify its forks. Vitest copies it to `fork`, which passes no
   * symbol to the child.
   */
  readonly mark = { [OWNER]: this };
  private readonly running = new Map<ChildProcess, Promise<void>>();
  private abandoned = false;

  /** `onCrash` is called for a process that Vitest did not end itself. */
  constructor(
    private readonly log: number,
    private readonly onCrash: (exit: Exit) => void,
  ) {}

  /** `fork` starts the process, with its output going where it is told. */
  adopt(fork: (output: number | 'ignore') => ChildProcess): ChildProcess {
    const child = fork(this.abandoned ? 'ignore' : this.log);
    if (child.pid === undefined) return child;
    const ended = deferred();
    this.running.set(child, ended.promise);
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
        this.running.delete(child);
        ended.resolve();
        if (this.abandoned) return false;
        if (child.killed || (toldToStop && child.exitCode === 0)) return emit(event, ...values);
        this.abandoned = true;
        this.onCrash({ code: child.exitCode, signal: child.signalCode });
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
    if ((await within(EXIT_TIMEOUT_MS, Promise.all(this.running.values()))) === TIMED_OUT)
      await this.killAll();
  }

  /** Kills the pool's processes, and any that it starts from now on. */
  abandon(): Promise<void> {
    this.abandoned = true;
    return this.killAll();
  }

  private async killAll(): Promise<void> {
    for (const child of this.running.keys()) child.kill('SIGKILL');
    await Promise.all(this.running.values());
  }
}

/**
 * Vitest 5 starts a watchdog that finally kills each fork whose `exit` it has not seen. By then the id of an
 * abandoned fork may be another process's. Gorgon ends the forks itself, so this takes the watchdog's place.
 */
function idleWatchdog(): ChildProcess {
  return Object.assign(new EventEmitter(), {
    connected: false,
    unref: ignore,
    disconnect: ignore,
  }) as ChildProcess;
}

/** Patches `child_process.fork`, so that each fork with a `mark` is handed to its `Forks`. */
export function watchForks(): void {
  const { fork } = childProcess;
  const watched = (...call: [string, string[]?, ForkOptions?]): ChildProcess => {
    const [path, args, options] = call;
    if (String(path).endsWith('/vitest/dist/workers/watchdog.js')) return idleWatchdog();
    const forks = (options?.env as Partial<Forks['mark']> | undefined)?.[OWNER];
    if (!forks) return fork(...call);
    return forks.adopt((output) => fork(path, args, { ...options, stdio: ['pipe', output, output, 'ipc'] }));
  };
  Object.assign(childProcess, { fork: watched });
  syncBuiltinESMExports();
}
