// A coverage wrapper is c8 or nyc in front of a call. It really runs, on the originator, and makes its own
// report from its own folder. Gorgon takes the wrapper's variables out of the call, gives each process that
// runs tests its own folder (measure.ts), and fills the wrapper's before the call exits (deliver.ts).
import { resolve } from 'node:path';
import type { Measured } from '../../protocol/job.ts';
import { isProjectsNyc, nycFolder, nycPreloads, withoutNycPreload } from './nyc.ts';

type Variables = Record<string, string>;

/** The wrapper that a call's variables show. */
export function wrapperOf(variables: Variables, cwd: string): Measured | undefined {
  const folder = nycFolder(variables);
  if (folder) return { tool: 'nyc', folder };
  const { NODE_V8_COVERAGE } = variables;
  return NODE_V8_COVERAGE ? { tool: 'c8', folder: resolve(cwd, NODE_V8_COVERAGE) } : undefined;
}

/** A call's variables without those that would measure every process, such as the one that lists the files. */
export function withoutWrapper(variables: Variables): Variables {
  const { NODE_V8_COVERAGE, ...rest } = variables;
  if (nycFolder(variables)) return withoutNycPreload(rest);
  return NODE_V8_COVERAGE ? rest : variables;
}

/** Why the call must run natively for its wrapper to see what it would without Gorgon. */
export function whyNotMeasured(
  variables: Variables,
  cwd: string,
  runner: { name: string; measures?: unknown },
): string | undefined {
  const tool = wrapperOf(variables, cwd)?.tool;
  if (!tool) return undefined;
  if (!runner.measures)
    return `${tool} measures it, which Gorgon cannot do for ${runner.name} on several workers. Run it without ${tool} to distribute it.`;
  if (tool === 'c8') return undefined;
  if (variables.NODE_V8_COVERAGE || process.env.NYC_CONFIG)
    return 'Two coverage tools measure it. Keep one to distribute it.';
  const preloads = nycPreloads(variables);
  if (!preloads) return OLD_NYC;
  return isProjectsNyc(preloads, cwd)
    ? undefined
    : "Its nyc is not in the project's node_modules. Install it there.";
}

export const OLD_NYC =
  'nyc measures it with spawn-wrap. Gorgon needs nyc 15 or later, without --use-spawn-wrap.';
