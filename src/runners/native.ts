// For runners, as they build the command that runs one file without Gorgon.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Suite } from '../protocol/job.ts';

export interface OneFile {
  suite: Suite;
  /** The suite's folder, absolute. */
  cwd: string;
  /** Relative to `cwd`, and never taken for an option. */
  path: string;
  project: string | undefined;
}

/** A program of the project's packages, with the suite's options for Node. */
export function packageProgram({ nodeArgs }: Suite, name: string): string[] {
  return nodeArgs.length > 0 ? ['node', ...nodeArgs, `node_modules/.bin/${name}`] : ['npx', name];
}

/**
 * The arguments less the paths and globs that would bring other files in. A word after an option may be
 * its value, so it stays, unless `switches` says that the option takes none.
 */
export function withoutPaths(args: string[], cwd: string, switches: string[] = []): string[] {
  return args.filter((word, index) => {
    const before = args[index - 1] ?? '';
    const mayBeValue = /^-[^=]*$/.test(before) && !switches.includes(before);
    return mayBeValue || word.startsWith('-') || !(word.includes('*') || existsSync(resolve(cwd, word)));
  });
}
