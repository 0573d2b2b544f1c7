import { relative } from 'node:path';
import { inspect } from 'node:util';
import type { FromRunner } from '../../protocol/worker.ts';
import type { OpenHandles } from './open-handles.ts';
import { withoutOwnFrames } from './results.ts';

/** The `Object.prototype` of the sandbox in which a value was made. */
function realmOf(value: unknown): object | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  return realmOf(Object.getPrototypeOf(value)) ?? value;
}

/** Jest blames an uncaught error on whichever file is running. This reports it for the file that threw it. */
export class LateErrors {
  readonly #sandboxes = new WeakMap<object, { file: string }>();
  readonly #finished = new Set<string>();
  readonly #handles: OpenHandles;
  readonly #send: (message: FromRunner) => unknown;
  #running: { file: string } | undefined;

  constructor(handles: OpenHandles, send: (message: FromRunner) => unknown) {
    this.#handles = handles;
    this.#send = send;
    // This wraps `process.emit`, because Jest removes event listeners while a file runs.
    const original = Reflect.get(process, 'emit') as (event: string, ...args: unknown[]) => boolean;
    const claims = (event: string, error: unknown): boolean =>
      (event === 'uncaughtException' || event === 'unhandledRejection') && this.#claim(error);
    // Each sandbox has a copy of `process`, which calls this too.
    function emitUnlessLate(this: unknown, event: string, ...args: unknown[]): boolean {
      return (this === process && claims(event, args[0])) || original.call(this, event, ...args);
    }
    Object.defineProperty(process, 'emit', { value: emitUnlessLate, writable: true, configurable: true });
  }

  begin(file: string): void {
    this.#running = { file };
  }

  runsIn(sandbox: typeof globalThis): void {
    if (this.#running) this.#sandboxes.set(sandbox.Object.prototype, this.#running);
  }

  end(): void {
    if (this.#running) this.#finished.add(this.#running.file);
    this.#running = undefined;
  }

  /** Reports the error and returns true if it is not the running file's. Otherwise Jest gets it. */
  #claim(error: unknown): boolean {
    const running = this.#running;
    const owner = this.#sandboxes.get(realmOf(error) ?? {});
    if (running && owner === running) return false;
    const text = withoutOwnFrames(inspect(error));
    const file =
      owner?.file ?? [running?.file, ...this.#finished].find((path) => path && text.includes(`${path}:`));
    const suspects = this.#handles.suspects().join(', ');
    if (running && !owner && (!file || file === running.file)) {
      if (!file && suspects) {
        const message = `An uncaught error while ${relative('.', running.file)} ran may come from what an earlier file left running: ${suspects}`;
        this.#send({ type: 'notice', message });
      }
      return false;
    }
    const source = file ? relative('.', file) : `A file${suspects && ` (probably ${suspects})`}`;
    this.#send({ type: 'problem', message: `${source} threw after its tests had finished:\n${text}` });
    return true;
  }
}
