// Runs the user's callbacks (`job.callbacks`), each in a child process: an executable, a Ruby file, or a
// JavaScript or TypeScript module. This file decides what to run and collects the variables that callbacks
// set.
// callback-process.ts is one such process. Inside it, modules.entry.ts loads modules, and
// src/runners/ruby/callback.rb loads Ruby files.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { TIMED_OUT, unlessAborted, within } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { LIMITS } from '../base/limits.ts';
import { builtFile, ownBinary } from '../base/package/own-package.ts';
import { endTree } from '../base/process/end-tree.ts';
import { MARKER_VARIABLE, newMarker, withoutSecrets } from '../base/process/environment.ts';
import { makeTempFolder } from '../base/process/scratch.ts';
import { lastLines } from '../base/text/text.ts';
import {
  CLASS_FILE,
  type CallbackFiles,
  type CallbackKey,
  type CallbackName,
} from '../protocol/callbacks.ts';
import { CallbackProcess, type Outcome } from './callback-process.ts';

type Language = 'ruby' | 'module' | 'executable';

export interface CallbackOptions {
  files: CallbackFiles | undefined;
  root: string;
  env: NodeJS.ProcessEnv;
  /** Skips the Ruby files, because a Ruby runner calls them in its own processes. */
  withoutRuby?: boolean;
}

export interface CallbackResult {
  /** What it returned, if that was a string. */
  value: string | undefined;
  output: string;
}

/** Time for a persistent process's exit handlers. */
const EXIT_MS = 2000;

export function languageOf(file: string): Language {
  if (file.endsWith('.rb')) return 'ruby';
  return /\.[cm]?[jt]s$/.test(file) ? 'module' : 'executable';
}

/**
 * The callbacks of the originator, of a listener or of a worker. Ruby and JavaScript callbacks stay in
 * one process for each language from the first call to the last, so a clean-up finds what its set-up made.
 */
export class Callbacks {
  /** The environment variables that the callbacks have set so far. */
  readonly variables: Record<string, string> = {};
  readonly #options: CallbackOptions;
  readonly #marker: string;
  readonly #persistent = new Map<Language, CallbackProcess>();
  #folder: string | undefined;

  constructor(options: CallbackOptions) {
    this.#options = options;
    this.#marker = newMarker(options.env[MARKER_VARIABLE]);
  }

  /** Throws a GorgonError with the callback's output when it fails or outlasts the limit. */
  async call(name: CallbackName, limitMs: number, signal?: AbortSignal): Promise<CallbackResult> {
    const result: CallbackResult = { value: undefined, output: '' };
    for (const key of [CLASS_FILE, name] as const) {
      const file = this.#options.files?.[key];
      if (!file || (this.#options.withoutRuby && languageOf(file) === 'ruby')) continue;
      signal?.throwIfAborted();
      const { child, answering } = this.#start(key, name, file);
      const answer = await unlessAborted(within(limitMs, answering), signal).catch(async (error: unknown) => {
        await child.kill();
        throw error;
      });
      if (answer === TIMED_OUT) await child.kill();
      const output = child.takeOutput();
      const failure = (text: string, hint?: string): GorgonError =>
        new GorgonError(`${text}\n${lastLines(output, LIMITS.crashLines)}`.trimEnd(), { hint });
      const subject = `The ${name} callback (${file})`;
      if (answer === TIMED_OUT)
        throw failure(
          `${subject} was still running after ${limitMs / 1000} s.`,
          'If it needs longer, raise "timeout".',
        );
      if ('exitReason' in answer) throw failure(`${subject} ${answer.exitReason}.`, answer.hint);
      if (answer.error !== undefined) throw failure(answer.error);
      Object.assign(this.variables, answer.env, this.#readEnvFile(subject));
      result.value = answer.value ?? result.value;
      result.output += output;
    }
    return result;
  }

  /** Ends all that the callbacks left running. */
  async close(): Promise<void> {
    if (!this.#folder) return;
    await within(EXIT_MS, Promise.all([...this.#persistent.values()].map((child) => child.close())));
    await endTree({ marker: this.#marker });
    rmSync(this.#folder, { recursive: true, force: true });
    this.#folder = undefined;
  }

  #start(
    key: CallbackKey,
    name: CallbackName,
    file: string,
  ): { child: CallbackProcess; answering: Promise<Outcome> } {
    const { root, env, files = {} } = this.#options;
    const folder = (this.#folder ??= makeTempFolder('gorgon-callbacks-'));
    writeFileSync(join(folder, 'env'), '');
    const start = (command: [string, ...string[]], persistent: boolean): CallbackProcess =>
      new CallbackProcess(command, {
        cwd: root,
        env: { ...withoutSecrets(env), ...this.variables, PWD: root, GORGON_ENV: join(folder, 'env') },
        parentMarker: this.#marker,
        folder,
        persistent,
      });
    const language = languageOf(file);
    if (language === 'executable') {
      const child = start([resolve(root, file), name], false);
      return { child, answering: child.ended };
    }
    const known = this.#persistent.get(language);
    const child = known?.alive ? known : start(interpreterCommand(language, files), true);
    this.#persistent.set(language, child);
    return { child, answering: child.ask({ key, name, files, env: this.variables }) };
  }

  /** The `NAME=value` lines that a callback wrote to $GORGON_ENV. */
  #readEnvFile(subject: string): Record<string, string> {
    const lines = readFileSync(join(this.#folder ?? '', 'env'), 'utf8').split(/\r?\n/);
    const entries = lines.flatMap((line, index): [string, string][] => {
      if (!line.trim()) return [];
      const [, name, value] = /^([A-Za-z_][\w.]*)=([^\0]*)$/.exec(line) ?? [];
      if (name && value !== undefined) return [[name, value]];
      // The line itself is not shown: it may hold a password.
      throw new GorgonError(`${subject} wrote to $GORGON_ENV, and line ${index + 1} is not NAME=value.`, {
        hint: 'Write one variable on a line, with no `export` and no quotes.',
      });
    });
    return Object.fromEntries(entries);
  }
}

function interpreterCommand(language: Language, files: CallbackFiles): [string, ...string[]] {
  if (language === 'ruby') return ['ruby', builtFile('runners/ruby/callback.rb')];
  const typed = Object.values(files).some((file) => /\.[cm]?ts$/.test(file));
  const loader = typed ? ['--import', pathToFileURL(createRequire(ownBinary()).resolve('tsx')).href] : [];
  return [process.execPath, ...loader, builtFile('callbacks/modules.entry.mjs')];
}

/** A callback's variables win over a suite's own. */
export function withCallbackVariables<Suite extends { env: Record<string, string> }>(
  suites: Suite[],
  variables: Record<string, string>,
): Suite[] {
  return suites.map((suite) => ({ ...suite, env: { ...suite.env, ...variables } }));
}
