import type { ReplyOf } from '../../protocol/messages.ts';
import type { TestResult } from '../../protocol/results.ts';

type About = Pick<ReplyOf<'tests'>, 'listener' | 'file' | 'attempt'>;

const keyOf = ({ listener, file, attempt }: About): string => `${listener} ${file} ${attempt}`;

/** Puts together a result that came in several messages. */
export class Collector {
  readonly #parts = new Map<string, Map<number, TestResult[]>>();

  add(message: ReplyOf<'tests'>): void {
    const parts = this.#parts.get(keyOf(message)) ?? new Map<number, TestResult[]>();
    this.#parts.set(keyOf(message), parts.set(message.part, message.tests));
  }

  /** Nothing when a part is missing: the attempt then counts as lost, and the file runs again. */
  complete(message: ReplyOf<'finished'>): ReplyOf<'finished'> | undefined {
    if (message.parts === 0) return message;
    const parts = this.#parts.get(keyOf(message));
    this.#parts.delete(keyOf(message));
    const ahead: TestResult[][] = [];
    for (let part = 0; part < message.parts; part++) {
      const tests = parts?.get(part);
      if (!tests) return undefined;
      ahead.push(tests);
    }
    return { ...message, result: { ...message.result, tests: [...ahead.flat(), ...message.result.tests] } };
  }
}
