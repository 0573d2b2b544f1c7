// Traces what a file leaves running after its last test: timers that throw later, and handles that never
// close.
import { relative } from 'node:path';
import type { Connection } from '../worker-kit/connection.ts';
import { activeHandles, drains } from '../worker-kit/event-loop.ts';
import type { MochaRunner, Runnable } from './api.ts';
import { describeThrow } from './results.ts';
import { namesFile, stackOf } from './stacks.ts';

/** How long a worker that has run its last file waits for handles to close. Mocha would wait for ever. */
const GRACE_MS = 3000;
const NAMES_SHOWN = 10;

type Handler = (error: unknown) => void;

export class LateErrors {
  readonly #manager: Connection;
  readonly #cwd = process.cwd();
  readonly #finished: string[] = [];
  /** The kinds of handle that each file added. */
  readonly #leftBy = new Map<string, string[]>();
  readonly #ofUnknownOrigin = new Set<unknown>();
  /** The tests and hooks that the latest runner has run, each with its file. */
  readonly #ran = new Map<Runnable, string>();
  #handlesBefore: string[] = [];
  #file: string | undefined;
  #handler: Handler | undefined;

  constructor(manager: Connection) {
    this.#manager = manager;
  }

  /** Call it before a file loads or runs. `handler` gets the uncaught errors that may be this file's. */
  startFile(file: string, handler?: Handler): void {
    this.#file = file;
    this.#handler = handler;
    this.#handlesBefore = activeHandles();
    this.#listen();
    process
      .off('unhandledRejection', this.#onRejectionInLoad)
      .on('unhandledRejection', this.#onRejectionInLoad);
  }

  /**
   * Calls `start`, and takes over the listener for uncaught errors that Mocha adds there. Mocha then gets
   * only the errors that may be the running file's.
   */
  interceptUncaught<T>(start: () => T): T {
    process.off('unhandledRejection', this.#onRejectionInLoad);
    const known = new Set(process.listeners('uncaughtException'));
    const started = start();
    const added = process.listeners('uncaughtException').find((listener) => !known.has(listener));
    if (added) {
      process.off('uncaughtException', added);
      this.#handler = added as Handler;
    }
    this.#listen();
    return started;
  }

  /** Notes what the runner runs. Root hooks are left out, since the next runner runs them again. */
  follow(runner: MochaRunner): void {
    const note = (runnable: Runnable): unknown => this.#file && this.#ran.set(runnable, this.#file);
    runner.on('test', note);
    runner.on('hook', (hook: Runnable) => hook.parent?.root || note(hook));
  }

  /**
   * Call it once that runner is disposed of. A test that calls `done` again then has no listener for its error,
   * which would be thrown into whichever test is running.
   */
  adoptFinished(): void {
    for (const [runnable, file] of this.#ran) runnable.on('error', (error) => this.#report(error, file));
    this.#ran.clear();
  }

  /** Call it after a file. `ran` is false if the file has only loaded. */
  endRun(ran = true): void {
    const file = this.#file;
    this.#file = this.#handler = undefined;
    if (file === undefined) return;
    if (ran) this.#finished.push(file);
    const added = activeHandles();
    for (const kind of this.#handlesBefore) if (added.includes(kind)) added.splice(added.indexOf(kind), 1);
    if (added.length > 0) this.#leftBy.set(file, [...(this.#leftBy.get(file) ?? []), ...added]);
  }

  /** Text to append to a failure that the running file may not have caused. Empty for any other. */
  originHint(error: unknown): string {
    if (!this.#ofUnknownOrigin.has(error)) return '';
    return `\n\nThis uncaught error may come from a file that ran earlier in the same worker: ${this.#suspects()}`;
  }

  /** Waits for open handles, which may still throw, as Mocha does without --exit. */
  async waitAtClose(): Promise<void> {
    this.#manager.unref();
    if (await drains(GRACE_MS)) return;
    const open = new Set(activeHandles());
    const files = [...this.#leftBy].filter(([, kinds]) => kinds.some((kind) => open.has(kind)));
    for (const name of files.length > 0
      ? files.map(([file]) => relative(this.#cwd, file))
      : ['A set-up file']) {
      const message = `${name} left a timer, server or other handle open, which would keep Mocha from exiting. Close it, or give Mocha --exit.`;
      await this.#manager.send({ type: 'notice', message });
    }
  }

  /** Called again for each file, since a test may have removed all listeners. */
  #listen(): void {
    process.off('uncaughtException', this.#onUncaught).on('uncaughtException', this.#onUncaught);
  }

  /** Mocha fails on an unhandled rejection while files load, and ignores one that a test left behind. */
  readonly #onRejectionInLoad = (reason: unknown): void => {
    const stack = stackOf(reason);
    const ours = this.#file !== undefined && namesFile(stack, this.#file);
    const mayBeLate = this.#leftBy.size > 0 || this.#finished.some((file) => namesFile(stack, file));
    if (ours || !mayBeLate || this.#finished.length === 0) (this.#handler ?? this.#onUncaught)(reason);
  };

  readonly #onUncaught = (error: unknown): void => {
    // An asynchronous `this.skip()` ends its test by throwing.
    if (error instanceof Object && /^Pending(Error)?$/.test(error.constructor.name)) return;
    const stack = stackOf(error);
    const ours = this.#file !== undefined && namesFile(stack, this.#file);
    const origin = ours ? undefined : this.#finished.findLast((file) => namesFile(stack, file));
    if (this.#handler && origin === undefined) {
      if (!ours && this.#finished.length > 0) this.#ofUnknownOrigin.add(error);
      this.#handler(error);
      return;
    }
    this.#report(error, origin);
  };

  #report(error: unknown, origin: string | undefined): void {
    const who = origin ? relative(this.#cwd, origin) : `One of these files (${this.#suspects()})`;
    const what =
      this.#finished.length > 0
        ? `${who} threw after its tests had ended`
        : 'A file threw after it had loaded';
    const message = `${what}:\n${describeThrow(error)}`;
    void this.#manager.send({ type: 'problem', message });
  }

  #suspects(): string {
    const files = this.#leftBy.size > 0 ? [...this.#leftBy.keys()] : this.#finished;
    return files
      .slice(-NAMES_SHOWN)
      .map((file) => relative(this.#cwd, file))
      .join(', ');
  }
}
