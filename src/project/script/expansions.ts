// The values of a test script's variables. Any may be a secret, so a run's output shows its name instead.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseShell, readWord, textOf, type Word } from '../../base/text/shell-words.ts';

/** A shorter value is no secret, and would be found by chance in other text. */
const SHORTEST_HIDDEN = 6;
/** The fields of events and results that hold free text. */
const TEXT_FIELDS = new Set(
  'message name output error errors problems commandProblems detail command what advice'.split(' '),
);

/** Variables whose values are safe to show. Any other may hold a secret. */
export const HARMLESS =
  /^(TZ|LANG|LC_ALL|NODE_OPTIONS|(NODE|BABEL|RAILS|RACK)_ENV|PYTHONPATH|TS_NODE_PROJECT)$/;

/** The variables that package managers and task runners set for any script. */
export const OF_TOOLS =
  /^(?:npm_|(?:PNPM|pnpm|YARN|BERRY|COREPACK|TURBO|NX|LERNA)_|(?:NODE|INIT_CWD|PROJECT_CWD|COLOR|EDITOR|PWD)$)/;

const SECRET_NAME = /KEY|TOKEN|SECRET|PASS|AUTH|CRED|PRIVATE|SALT|DSN/i;
/** A URL with a password, or a long run of letters and digits. */
const SECRET_VALUE = /:\/\/[^/@]*:[^/@]+@|^(?=.*\d)(?=.*[a-z])[\w+=-]{12,}$/i;

export class Expansions {
  readonly #typed = new Map<string, string>();
  readonly #names = new Map<string, string>();

  /** For a plain call, whose words can be shown as they were typed. `env` is the user's. */
  noteWords(words: Word[], env: NodeJS.ProcessEnv): void {
    for (const word of words) {
      if (word.variables.some((name) => env[name] && !OF_TOOLS.test(name)))
        this.#typed.set(textOf(word), word.source);
    }
  }

  /** Hides the user's variables that a script refers to, and the secrets that it assigns. */
  noteScript(text: string, env: NodeJS.ProcessEnv, cwd: string): void {
    for (const [, name = ''] of text.matchAll(/\$\{?([A-Za-z_]\w*)/g)) this.#note(name, env[name] ?? '', cwd);
    for (const source of (parseShell(text) ?? []).flatMap(({ words }) => words)) {
      const [word] = source.includes('$') ? [] : (readWord(source, {}, true) ?? []);
      const [, name, value = ''] = /^(\w+)=(.*)/s.exec(word ? textOf(word) : '') ?? [];
      if (name) this.noteSet({ [name]: value }, cwd);
    }
  }

  /** Of the variables that a script set, hides those that look secret. The rest may well be in tests' names. */
  noteSet(variables: Record<string, string>, cwd: string): void {
    for (const [name, value] of Object.entries(variables)) {
      const isDerived = [...this.#names.keys()].some((known) => value.includes(known));
      if (!isDerived && (SECRET_NAME.test(name) || SECRET_VALUE.test(value))) this.#note(name, value, cwd);
    }
  }

  #note(name: string, value: string, cwd: string): void {
    if (value.length < SHORTEST_HIDDEN || HARMLESS.test(name) || OF_TOOLS.test(name)) return;
    // Stack traces must keep their paths.
    if (name !== 'PATH' && !existsSync(resolve(cwd, value))) this.#names.set(value, `$${name}`);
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
