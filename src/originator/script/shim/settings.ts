// The code in this folder runs inside the test script's own processes, and not in Gorgon's. hook.ts is
// preloaded into each Node program, and client.ts stands in for a framework. This file has what both are
// told.
import { delimiter } from 'node:path';

/** shims.ts writes these into the files of the shims' folder, since a task runner may pass on no variables. */
export interface ShimSettings {
  /** It holds the shims. They are on only while it is on PATH. */
  folder: string;
  socket: string;
  /** Each Node program that runs natively adds a line of JSON, a `NativeProgram`. */
  log: string;
  /** The real program behind each shim. */
  programs: Record<string, string>;
  /** `--list`: no test may run. */
  listing: boolean;
  /** The command makes only one call, which is taken whoever reads its output. */
  trustsAll: boolean;
  /** What task runners may replay. Unless it is `all`, they cache no tests either. */
  caches?: 'all' | 'builds' | 'none';
  /** The run is narrowed to these paths, so other packages' tests need not run. */
  chosen?: string[];
  /** The run's paths and arguments, for a framework that has no runner and is started in `cwd`. */
  forOthers?: { cwd: string; args: string[] };
}

export interface NativeProgram {
  pid: number;
  name: string;
  cwd: string;
  /** It is a test framework or a test file. */
  isTest: boolean;
  /** It was given the run's paths and arguments. */
  tookArguments: boolean;
  /** Present in a second line, once it has exited. */
  exitCode?: number;
}

/** A command line that may be a call. */
export interface CallRequest {
  words: string[];
  cwd: string;
  /** Without any trace of the shims. */
  env: Record<string, string>;
  pid: number;
  /** Another program reads its output, and would miss the framework's. */
  isCaptured: boolean;
  nodeVersion: string;
}

/** Exit with the call's verdict, or run these words natively. `leftOut`: no coverage of it comes here. */
export type CallAnswer = { exitCode: number; leftOut?: boolean } | { words: string[]; keepShims: boolean };

/** Names the stream that is the script's own output; see output.ts. */
export const OUTPUT_VARIABLE = 'GORGON_SCRIPT_OUTPUT';

/** The environment that a program would have had without the shims. */
export function withoutShims(
  env: NodeJS.ProcessEnv,
  { folder, programs }: ShimSettings,
): Record<string, string> {
  const entries = Object.entries(env).flatMap(([name, value = '']): [string, string][] => {
    if (name === OUTPUT_VARIABLE || (name === 'RUBY' && value === `${folder}/ruby`)) return [];
    if (name !== 'PATH') {
      const real = value.startsWith(`${folder}/`) ? programs[value.slice(folder.length + 1)] : undefined;
      return [[name, real ?? value]];
    }
    const others = value.split(delimiter).filter((entry) => entry !== folder);
    return [[name, others.join(delimiter)]];
  });
  return Object.fromEntries(entries);
}

/** From here on, neither this program nor any that it starts meets a shim. */
export function leave(settings: ShimSettings): void {
  const env = withoutShims(process.env, settings);
  for (const name of Object.keys(process.env)) if (!(name in env)) Reflect.deleteProperty(process.env, name);
  Object.assign(process.env, env);
}
