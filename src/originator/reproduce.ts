import { join, relative } from 'node:path';
import { asOperand, shellLine } from '../base/text/sanitize.ts';
import { HARMLESS } from '../project/script/expansions.ts';
import { isPass, type Verdict } from '../protocol/events.ts';
import { runnerNamed } from '../runners/registry.ts';
import type { Plan } from './plan/plan.ts';
import type { PlanRequest } from './plan/request.ts';

/** An option that sets the seed. Some frameworks refuse a second one. */
const SEED_OPTION = /^--([\w-]+[.-])?seed(=\d+)?$/;

/** Gives each failed file the framework's own command for it, to be typed in `cwd`. */
export function withNativeCommands(
  verdicts: Verdict[],
  { suites, chosen }: Plan,
  {
    settings: { root, script, scriptGiven },
    cwd,
    expansions,
  }: Pick<PlanRequest, 'settings' | 'cwd' | 'expansions'>,
): Verdict[] {
  const commandFor = ({ path, project, suite: name, attempts }: Verdict): string | undefined => {
    const suite = suites.find((each) => name === undefined || each.name === name);
    if (!suite) return undefined;
    // Without what its script sets, the file might use the wrong database.
    if (chosen[suites.indexOf(suite)]?.call?.standsAlone === false) {
      const flags = scriptGiven && script ? ['--script', script] : [];
      return shellLine(['gorgon', 'start', '--local', ...flags, asOperand(relative(cwd, join(root, path)))]);
    }
    const folder = join(root, suite.cwd);
    const file = { suite, cwd: folder, path: asOperand(relative(folder, join(root, path))), project };
    const words = runnerNamed(suite.runner).reproduce?.(file);
    if (!words) return undefined;
    const variables = Object.entries(suite.env).filter(([variable]) => HARMLESS.test(variable));
    const shuffle = attempts.at(-1)?.result?.shuffle;
    const seed = shuffle && !words.some((word) => SEED_OPTION.test(word)) ? shuffle.args : [];
    const way = relative(cwd, folder);
    const line = shellLine(
      [
        ...(variables.length > 0 ? ['env', ...variables.map((pair) => pair.join('='))] : []),
        ...words,
        ...seed,
      ],
      expansions?.asTyped,
    );
    const move = shellLine(['cd', asOperand(way)]);
    return line && (way ? move && `(${move} && ${line})` : line);
  };
  return verdicts.map((verdict) =>
    isPass(verdict.status) || verdict.status === 'not_run'
      ? verdict
      : { ...verdict, reproduce: commandFor(verdict) },
  );
}
