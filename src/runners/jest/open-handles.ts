import { relative } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** As long as Jest lets a worker of its own take to exit. */
export const GRACE_MS = 500;
const CHECK_MS = 10;
const LASTING = /^(Timeout|TCP|UDP|Pipe|Process|FSEvent|StatWatcher|MessagePort)/;

function countHandles(): number {
  return process.getActiveResourcesInfo().filter((kind) => LASTING.test(kind)).length;
}

/** Records the test files after which more timers, sockets and child processes were open than before. */
export class OpenHandles {
  readonly #files = new Set<string>();
  readonly #idle: number;
  #before = 0;

  constructor() {
    // Node opens these on first use, and counts them if they are pipes. So they are opened before the first
    // count.
    for (const stream of [process.stdout, process.stderr]) stream.write('');
    this.#idle = countHandles();
  }

  begin(): void {
    this.#before = countHandles();
    if (this.#before <= this.#idle) this.#files.clear();
  }

  end(file: string): void {
    if (countHandles() > this.#before) this.#files.add(relative('.', file));
  }

  suspects(): string[] {
    return [...this.#files];
  }

  /** Waits briefly for open handles to close, or to throw. Returns the files whose handles are still open. */
  async settle(): Promise<string[]> {
    for (let waited = 0; this.#files.size > 0 && waited < GRACE_MS; waited += CHECK_MS) {
      await sleep(CHECK_MS);
      // A timer is counted until its callbacks have returned.
      await nextTurn();
      this.begin();
    }
    return this.suspects();
  }
}
