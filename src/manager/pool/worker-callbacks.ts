import { explain } from '../../base/errors/gorgon-error.ts';
import { Callbacks, languageOf } from '../../callbacks/callbacks.ts';
import { CLASS_FILE, type CallbackName } from '../../protocol/callbacks.ts';
import type { Suite } from '../../protocol/job.ts';
import type { Assignment } from '../../protocol/manager.ts';
import { runnerNamed } from '../../runners/registry.ts';
import type { Diagnostic } from './runner-process.ts';

interface Options {
  assignment: Assignment;
  /** The environment of the callbacks that run once on the listener. */
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  tell: (diagnostic: Diagnostic) => void;
}

export const hasOwnCallbacks = ({ runner }: Suite): boolean => runnerNamed(runner).ownCallbacks !== undefined;

/**
 * The four callbacks around a listener's workers, but for those that a Ruby runner calls in its own
 * processes.
 */
export class WorkerCallbacks {
  /** The Ruby suite whose host calls `before_creating_workers` on behalf of the other suites too. */
  readonly sharedHost: number | undefined;
  readonly #options: Options;
  readonly #listener: Callbacks;
  readonly #workers = new Map<number, Callbacks>();
  #begun: Promise<unknown> | undefined;

  constructor(options: Options) {
    const { job, root } = options.assignment;
    const ruby = job.suites.findIndex(hasOwnCallbacks);
    const inRuby = [job.callbacks?.[CLASS_FILE], job.callbacks?.before_creating_workers].some(
      (file) => file && languageOf(file) === 'ruby',
    );
    this.sharedHost = inRuby && ruby >= 0 ? ruby : undefined;
    this.#options = options;
    this.#listener = new Callbacks({ files: job.callbacks, root, env: options.env, withoutRuby: ruby >= 0 });
  }

  /** What `before_creating_workers` set, for every host and worker. */
  get variables(): Record<string, string> {
    return this.#listener.variables;
  }

  async beforeCreatingWorkers(limitMs: number): Promise<void> {
    await (this.#begun ??= this.#listener.call('before_creating_workers', limitMs, this.#options.signal));
  }

  /** Returns the worker's own variables. The slot's last worker is cleaned up after first. */
  async beforeStart(
    workerId: number,
    suite: Suite,
    env: NodeJS.ProcessEnv,
    limitMs: number,
  ): Promise<Record<string, string>> {
    const { assignment, signal } = this.#options;
    await this.#afterComplete(workerId, limitMs);
    signal.throwIfAborted();
    const { job, root } = assignment;
    const own = new Callbacks({ files: job.callbacks, root, env, withoutRuby: hasOwnCallbacks(suite) });
    this.#workers.set(workerId, own);
    await own.call('before_start', limitMs, signal);
    return own.variables;
  }

  /** Call it once all workers have ended. */
  async afterComplete(limitMs: number): Promise<void> {
    await Promise.all([...this.#workers.keys()].map((workerId) => this.#afterComplete(workerId, limitMs)));
  }

  async afterCreatingWorkers(limitMs: number): Promise<void> {
    if (this.#begun) await this.#cleanUp(this.#listener, 'after_creating_workers', limitMs);
  }

  async #afterComplete(workerId: number, limitMs: number): Promise<void> {
    const own = this.#workers.get(workerId);
    this.#workers.delete(workerId);
    if (own) await this.#cleanUp(own, 'after_complete', limitMs);
  }

  async #cleanUp(callbacks: Callbacks, name: CallbackName, limitMs: number): Promise<void> {
    await callbacks
      .call(name, limitMs)
      .catch((error: unknown) => this.#options.tell({ type: 'problem', message: explain(error) }));
    await callbacks.close();
  }
}
