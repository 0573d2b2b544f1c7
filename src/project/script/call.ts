// A call is one start of a known framework by a test script. It becomes a suite of the run.
import type { RunnerName } from '../../protocol/job.ts';
import { RUNNERS } from '../../runners/registry.ts';
import type { CallArguments } from '../../runners/runner.ts';
import { mainFileAt, programName } from './programs.ts';

export interface CallWords extends CallArguments {
  runner: RunnerName;
  /** Options for Node itself, as in `node --experimental-vm-modules node_modules/.bin/jest`. */
  nodeArgs: string[];
  /** The index of the framework's own program among the words. */
  programAt: number;
}

export interface Call extends CallWords {
  /** The variables that the package manager and the script have set or changed. */
  env: Record<string, string>;
  /** The variables that they have removed. */
  unset: string[];
  /** The folders that they have added to PATH. */
  path: string[];
  /** The framework's own command would do the same without the script, and shows no secret. */
  standsAlone: boolean;
}

/** Reads a command line that starts a known framework. */
export function callOf(words: string[]): CallWords | undefined {
  const main = words[0] === 'node' ? mainFileAt(words) : -1;
  const isInstalled = main > 0 && /(?:^|\/)(?:node_modules|\.?bin)\//.test(words[main] ?? '');
  for (const programAt of isInstalled && !words.slice(0, main).includes('--test') ? [main, 0] : [0]) {
    const [program = '', ...args] = words.slice(programAt);
    for (const runner of RUNNERS) {
      const taken = runner.fromScript?.([programName(program), ...args]);
      if (taken)
        return { ...taken, runner: runner.name, nodeArgs: words.slice(1, programAt || 1), programAt };
    }
  }
  return undefined;
}
