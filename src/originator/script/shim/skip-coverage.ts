// With `--list` no test runs, so c8 or nyc would replace the last report with an empty one and fail its
// thresholds. Instead, the wrapper only reads its command line, and the command that it wraps runs without it.
import { spawnSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import Module, { createRequire } from 'node:module';

interface C8Arguments {
  buildYargs: () => { parse: (words: string[]) => unknown };
  hideInstrumenteeArgs: () => string[];
  hideInstrumenterArgs: (parsed: unknown) => string[];
}

type NycArguments = () => Promise<{ childArgs: string[] }>;

/** `onUnknown` is called for a version whose command cannot be read, and so does not run. */
export function skipCoverage(tool: 'c8' | 'nyc', file: string, onUnknown: () => void): void {
  const loader = Module as unknown as { runMain: () => void };
  const { runMain } = loader;
  const run = ([program = '', ...args]: string[]): void => {
    // It is a build step.
    if (program === 'instrument') return runMain();
    if (/^(?:report|check-coverage|merge|)$/.test(program)) return;
    const { status, error } = spawnSync(program, args, { stdio: 'inherit' });
    if (error) process.stderr.write(`${error.message}\n`);
    process.exitCode = status ?? 1;
  };
  loader.runMain = () => void wrappedCommand(tool, file).then(run, onUnknown);
}

async function wrappedCommand(tool: 'c8' | 'nyc', file: string): Promise<string[]> {
  const load = createRequire(realpathSync(file));
  if (tool === 'nyc') return (await (load('../lib/config-util') as NycArguments)()).childArgs;
  const c8 = load('../lib/parse-args') as C8Arguments;
  return c8.hideInstrumenterArgs(c8.buildYargs().parse(c8.hideInstrumenteeArgs()));
}
