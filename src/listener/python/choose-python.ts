// Decides, once a job's install is over, which Python runs a suite for which the project chose none.
import { dirname } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { pythonIn } from '../../runners/python/interpreter.ts';
import type { Installation } from '../runtimes/managers.ts';
import type { Probed } from '../runtimes/probe.ts';
import { frameworkOf, lackedBy, LOCKFILES, type Dependencies } from './dependencies.ts';
import { readOutcome } from './virtualenv.ts';

export interface ChosenPython extends Omit<Installation, 'version'> {
  /** It is that of the virtualenv which the install made. */
  isInstalled: boolean;
  /** Why the project's packages were not installed, and what to do. */
  uninstalled?: string;
  /** It cannot run the suite, so the job must fail with this. */
  error?: GorgonError;
}

interface Choice {
  runner: RunnerName;
  dependencies: Dependencies;
  /** Absent if the job has no install of Gorgon's. */
  virtualenv: string | undefined;
  pythons: Probed[];
  /** The suite's PYTHONPATH. */
  search: string | undefined;
}

/** Undefined where there is nothing to decide. */
export function choosePython({
  runner,
  dependencies,
  virtualenv,
  pythons,
  search,
}: Choice): ChosenPython | undefined {
  const outcome = virtualenv === undefined ? undefined : readOutcome(virtualenv);
  const installed = virtualenv && outcome && pythonIn(virtualenv);
  if (installed)
    return { program: installed, path: [dirname(installed)], isManaged: true, isInstalled: true };

  const lacks = (python: Probed, names: string[]): string[] => lackedBy(python, names, search);
  const [best] = pythons.toSorted(
    (a, b) =>
      lacks(a, frameworkOf(runner)).length - lacks(b, frameworkOf(runner)).length ||
      lacks(a, dependencies.names).length - lacks(b, dependencies.names).length,
  );
  if (!best || (pythons.length === 1 && !outcome?.failure)) return undefined;
  const chosen = { ...best, isInstalled: false };
  if (!outcome?.failure) return chosen;

  const { lockers, files, names } = dependencies;
  const source = lockers[0] ? LOCKFILES[lockers[0]] : files.join(', ');
  const problem = `Could not install ${source}: ${outcome.failure.reason}.`;
  const [framework] = lacks(best, frameworkOf(runner));
  if (framework) {
    const hint = `${best.program} has no ${framework} either. Mend the install, or set job.install or GORGON_PYTHON.`;
    return { ...chosen, error: new GorgonError(`${problem}\n${outcome.failure.output}`.trimEnd(), { hint }) };
  }
  const lacking = lacks(best, names);
  const shown = [...lacking.slice(0, 5), ...(lacking.length > 5 ? ['…'] : [])].join(', ');
  const state = lacking.length > 0 ? `lacks ${shown}` : 'may have other versions';
  const next = 'Mend the cause and run with --reinstall, or set GORGON_PYTHON to skip the install.';
  return { ...chosen, uninstalled: `${problem} The tests ran on ${best.program}, which ${state}. ${next}` };
}
