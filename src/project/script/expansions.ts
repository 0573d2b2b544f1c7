// The user's variables that the test script expands. Any may be a secret, so none is shown.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { textOf, type Word } from '../../base/text/shell-words.ts';

/** A shorter value is no secret, and would be found by chance in other text. */
const SHORTEST_HIDDEN = 6;
/** The fields of events and results that hold free text. */
const TEXT_FIELDS = new Set(['message', 'name', 'output', 'error', 'errors', 'problems', 'detail']);

/** Variables whose values are safe to show. Any other may hold a secret. */
export const HARMLESS =
  /^(TZ|LANG|LC_ALL|NODE_OPTIONS|(NODE|BABEL|RAILS|RACK)_ENV|PYTHONPATH|TS_NODE_PROJECT)$/;

export class Expansions {
  readonly #typed = new Map<string, string>();
  readonly #names = new Map<string, string>();

  /** `words` are in the script's order, assignments first. `env` is the user's. */
  note(words: Word[], env: NodeJS.ProcessEnv, cwd: string): void {
    const derived = new Set<string>();
    for (const word of words) {
      const text = textOf(word);
      const own = word.variables.filter((name) => env[name] && !/^(PWD$|npm_package_)/.test(name));
      if (own.length === 0 && !word.variables.some((name) => derived.has(name))) continue;
      this.#typed.set(text, word.source);
      derived.add(text.split('=', 1).join(''));
      for (const name of own) {
        const value = env[name] ?? '';
        // Stack traces must keep their paths.
        if (value.length >= SHORTEST_HIDDEN && !HARMLESS.test(name) && !existsSync(resolve(cwd, value)))
          this.#names.set(value, `$${name}`);
      }
    }
  }

  /** For a word that held a variable: how the script has it. */
  readonly asTyped = (word: string): string | undefined => this.#typed.get(word);

  /** A copy of a text, event or result, with each variable's name in place of its value. */
  hide<T>(value: T): T {
    return this.#names.size === 0 ? value : (this.#hide(value, true) as T);
  }

  #hide(value: unknown, isText: boolean): unknown {
    if (typeof value === 'string') return isText ? this.#hideInText(value) : value;
    if (Array.isArray(value)) return value.map((item) => this.#hide(item, isText));
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, this.#hide(item, TEXT_FIELDS.has(key))]),
    );
  }

  #hideInText(text: string): string {
    const longestFirst = [...this.#names].toSorted(([a], [b]) => b.length - a.length);
    return longestFirst.reduce((rest, [value, name]) => rest.replaceAll(value, () => name), text);
  }
}
