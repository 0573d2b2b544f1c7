import { builtFile } from '../base/package/own-package.ts';
import { findProgram } from '../base/process/find-program.ts';
import type { Suite } from '../protocol/job.ts';
import type { Command, Runner } from './runner.ts';

/**
 * The command that starts one of a runner's built programs, with the suite's options for Node. Those may preload a
 * module that reads the framework's arguments, as dotenv/config does, so the arguments are there from the start.
 */
export function nodeCommand(suite: Suite, file: string, nodeArgs = suite.nodeArgs): Command {
  const mayPreload = nodeArgs.length > 0 || suite.env.NODE_OPTIONS !== undefined;
  return [process.execPath, ...nodeArgs, builtFile(file), ...(mayPreload ? suite.args : [])];
}

/** `Runner.nativeCommand` for a framework whose program is in node_modules/.bin. `words` follow its name. */
export function installedCommand(name: string, ...words: string[]): NonNullable<Runner['nativeCommand']> {
  return ({ nodeArgs, args }, _cwd, env, paths = []) => {
    const program = findProgram(name, env) ?? name;
    return [
      ...(nodeArgs.length > 0 ? [process.execPath, ...nodeArgs] : []),
      program,
      ...words,
      ...args,
      ...paths,
    ];
  };
}
