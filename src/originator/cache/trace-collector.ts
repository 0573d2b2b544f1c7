// Gathers what the listeners of a job say that its files used.
import type { Reply } from '../../protocol/messages.ts';
import { unpackInputs, type SuiteInputs } from '../../protocol/used-inputs.ts';

export class TraceCollector {
  readonly #pages = new Map<string, { pages: Buffer[]; count: number }>();
  /** By a file's index, the listeners that have given it a result. */
  readonly #ranOn = new Map<number, Set<string>>();
  /** A manager that died has taken its traces along. */
  readonly #restarted = new Set<string>();
  #complete: Map<string, SuiteInputs[]> | undefined;

  hear(message: Reply, bytes: Buffer): void {
    if (message.type === 'restarting') this.#restarted.add(message.listener);
    if (message.type === 'finished')
      this.#ranOn.set(
        message.file,
        (this.#ranOn.get(message.file) ?? new Set<string>()).add(message.listener),
      );
    if (message.type !== 'inputs') return;
    const own = this.#pages.get(message.listener) ?? { pages: [], count: message.pages };
    if (message.page < own.count) own.pages[message.page] = bytes;
    this.#pages.set(message.listener, own);
  }

  /** Call these two once the job is over. */
  tracesOf(suite: number): SuiteInputs[] {
    return [...this.#unpacked.values()].flatMap((suites) => suites[suite] ?? []);
  }

  /** Whether the traces have all that this file used. A file that ran in pieces goes by every listener. */
  covers(file: number): boolean {
    const listeners =
      this.#ranOn.get(file) ?? new Set([...this.#ranOn.values()].flatMap((some) => [...some]));
    return listeners.size > 0 && [...listeners].every((listener) => this.#unpacked.has(listener));
  }

  get #unpacked(): Map<string, SuiteInputs[]> {
    if (this.#complete) return this.#complete;
    this.#complete = new Map();
    for (const [listener, { pages }] of this.#pages) {
      try {
        if (!this.#restarted.has(listener)) this.#complete.set(listener, unpackInputs(pages));
      } catch {
        // A page was lost, so that listener's files are not recorded.
      }
    }
    return this.#complete;
  }
}
