import type { ReplyOf } from '../../protocol/messages.ts';
import type { TestResult } from '../../protocol/results.ts';

type About = Pick<ReplyOf<'tests'>, 'listener' | 'file' | 'attempt'>;

const keyOf = ({ listener, file, attempt }: About): string => `${listener} ${file} ${attempt}`;

/** Puts together a result whose tests came in several messages, or pages. */
export class ResultCollector {
  readonly #pages = new Map<string, Map<number, TestResult[]>>();

  add(message: ReplyOf<'tests'>): void {
    const pages = this.#pages.get(keyOf(message)) ?? new Map<number, TestResult[]>();
    this.#pages.set(keyOf(message), pages.set(message.part, message.tests));
  }

  /** Returns nothing when a page is missing: the attempt then counts as lost, and the file runs again. */
  complete(message: ReplyOf<'finished'>): ReplyOf<'finished'> | undefined {
    if (message.parts === 0) return message;
    const pages = this.#pages.get(keyOf(message));
    this.#pages.delete(keyOf(message));
    const ahead: TestResult[][] = [];
    for (let page = 0; page < message.parts; page++) {
      const tests = pages?.get(page);
      if (!tests) return undefined;
      ahead.push(tests);
    }
    return { ...message, result: { ...message.result, tests: [...ahead.flat(), ...message.result.tests] } };
  }
}
