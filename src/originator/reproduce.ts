import { join, relative } from 'node:path';
import type { RunSummary, Verdict } from '../protocol/events.ts';
import type { Suite } from '../protocol/job.ts';
import { runnerNamed } from '../runners/registry.ts';
import { shellLine } from '../text/shell-line.ts';

/** Any other variable may hold a secret, and the command goes into logs and reports. */
const HARMLESS = /^(TZ|LANG|LC_ALL|NODE_OPTIONS|(NODE|BABEL|RAILS|RACK)_ENV|PYTHONPATH|TS_NODE_PROJECT)$/;

/** Gives each failed file the framework's own command for it, to be typed in `cwd`. */
export function withNativeCommands(
  summary: RunSummary,
  suites: Suite[],
  root: string,
  cwd: string,
): RunSummary {
  const commandFor = ({ path, project, suite: name }: Verdict): string | undefined => {
    const suite = suites.find((each) => name === undefined || each.name === name);
    if (!suite) return undefined;
    const folder = join(root, suite.cwd);
    const file = { suite, cwd: folder, path: asOperand(relative(folder, join(root, path))), project };
    const words = runnerNamed(suite.runner).reproduce?.(file);
    if (!words) return undefined;
    const variables = Object.entries(suite.env).filter(([variable]) => HARMLESS.test(variable));
    const way = relative(cwd, folder);
    const line = shellLine([
      ...(variables.length > 0 ? ['env', ...variables.map((pair) => pair.join('='))] : []),
      ...words,
    ]);
    const move = shellLine(['cd', asOperand(way)]);
    return line && (way ? move && `(${move} && ${line})` : line);
  };
  const verdicts = summary.verdicts.map((verdict) =>
    ['passed', 'flaky', 'not_run'].includes(verdict.status)
      ? verdict
      : { ...verdict, reproduce: commandFor(verdict) },
  );
  return { ...summary, verdicts };
}

const asOperand = (path: string): string => (/^[-+@!]/.test(path) ? `./${path}` : path);
