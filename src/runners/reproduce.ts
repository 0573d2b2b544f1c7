// Helpers for `Runner.reproduce`, which builds the command that runs one file without Gorgon.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Suite } from '../protocol/job.ts';

export interface FileToReproduce {
  suite: Suite;
  /** The suite's folder, absolute. */
  cwd: string;
  /** Relative to `cwd`, and never taken for an option. */
  path: string;
  project: string | undefined;
}

/** The command that starts a program from the project's node_modules, with the suite's options for Node. */
export function packageProgram({ nodeArgs }: Suite, name: string): string[] {
  return nodeArgs.length > 0 ? ['node', ...nodeArgs, `node_modules/.bin/${name}`] : ['npx', name];
}

/**
 * Removes the paths and globs that would make other files run too. A word after an option may be that
 * option's value, so it stays, unless `switches` says that the option takes none.
 */
export function withoutPaths(args: string[], cwd: string, switches: string[] = []): string[] {
  return args.filter((word, index) => {
    const before = args[index - 1] ?? '';
    const mayBeValue = /^-[^=]*$/.test(before) && !switches.includes(before);
    return mayBeValue || word.startsWith('-') || !(word.includes('*') || existsSync(resolve(cwd, word)));
  });
}

/** Removes the options that match, each with its value. A reporter's would hide the failure, or replace a report. */
export function withoutOptions(args: string[], name: RegExp): string[] {
  return args.filter((word, at) => !name.test(word.split('=', 1).join('')) && !name.test(args[at - 1] ?? ''));
}
