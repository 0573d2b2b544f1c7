// The install of a Python suite's packages. It never fails the job by itself: the listener's own Python may have
// them, or after_sync may bring them. It records how it went, and ../python/choose-python.ts decides.
import { join, relative } from 'node:path';
import { clip } from '../../base/text/text.ts';
import { projectPython, pythonIn } from '../../runners/python/interpreter.ts';
import { removeTree } from '../../sync/tree.ts';
import {
  dependenciesFor,
  frameworkOf,
  isInstallable,
  lackedBy,
  LOCKFILES,
  type Dependencies,
} from '../python/dependencies.ts';
import {
  findInstaller,
  InstallFailure,
  installWithPip,
  installWithPoetry,
  installWithUv,
  type Installing,
} from '../python/installers.ts';
import { PROJECT_FILES } from '../python/layout.ts';
import { readOutcome, virtualenvIn, writeOutcome, type Outcome } from '../python/virtualenv.ts';
import type { Probed } from '../runtimes/probe.ts';
import type { Runtimes } from '../runtimes/runtimes.ts';
import type { Ecosystem, Step, SuitePlace } from './step.ts';

const SETTINGS = [...PROJECT_FILES, ...Object.values(LOCKFILES), 'uv.toml', 'poetry.toml'];
const LABELS = { uv: 'uv sync', poetry: 'poetry install', pip: 'pip install' };
/** A listener that cannot install should not spend each job on finding that out. */
const RETRY_MS = 60 * 60 * 1000;
const KEPT_CHARS = 4000;

interface Need {
  dependencies: Dependencies;
  pythons: Probed[];
  suites: SuitePlace[];
}

export const python =
  (runtimes: Runtimes): Ecosystem =>
  (files, _folders, suites) => {
    const needs = new Map<string, Need>();
    for (const [cwd, pythons] of runtimes.pythons) {
      const dependencies = dependenciesFor(files.workspace, cwd);
      const need = needs.get(dependencies.folder) ?? { dependencies, pythons, suites: [] };
      need.suites.push(...suites.filter((suite) => suite.cwd === cwd));
      if (isInstallable(dependencies) && pythons.length > 0) needs.set(dependencies.folder, need);
    }
    return [...needs.values()].map((need) => stepFor(files.workspace, need, runtimes.env));
  };

function stepFor(workspace: string, { dependencies, pythons, suites }: Need, env: NodeJS.ProcessEnv): Step {
  const { folder, lockers, files, names } = dependencies;
  const virtualenv = virtualenvIn(join(workspace, folder));
  const frameworks = [...new Set(suites.flatMap(({ runner }) => frameworkOf(runner)))];
  // Requirements files stand in for a lockfile whose tool is missing.
  const locker =
    lockers.find((name) => findInstaller(name, env)) ?? (files.length > 0 ? undefined : lockers[0]);
  const program = locker && findInstaller(locker, env);
  const bringsItsOwn = (): boolean =>
    suites.every((suite) => projectPython(suite, join(workspace, suite.cwd)));

  // A failed install is on the record like any other. A new number makes it run again.
  const earlier = readOutcome(virtualenv);
  const allLack = (packages: string[]): boolean =>
    pythons.every((each) => lackedBy(each, packages, env.PYTHONPATH).length > 0);
  const isDue = ({ failure }: Outcome): boolean =>
    !failure ||
    allLack(frameworks) ||
    (!failure.wasRetry && allLack(names)) ||
    Date.now() - failure.atMs > RETRY_MS;
  const wasRetry = earlier !== undefined && !pythonIn(virtualenv) && !bringsItsOwn() && isDue(earlier);
  const attempt = (earlier?.attempt ?? 0) + Number(wasRetry);

  const install = (installing: Installing): Promise<void> => {
    if (!locker) return installWithPip(installing);
    if (!program) throw new InstallFailure(`${locker} is not installed`);
    return (locker === 'uv' ? installWithUv : installWithPoetry)(program, installing);
  };

  return {
    folder,
    label: LABELS[locker ?? 'pip'],
    command: [program ?? 'pip', ...files, ...frameworks],
    inputs: inputsOf(dependencies),
    versions: [...pythons.map((each) => `${each.program} ${each.version}`), `attempt ${attempt}`],
    whenMissing: '',
    async perform(run, warn) {
      let first: InstallFailure | undefined;
      for (const each of bringsItsOwn() ? [] : pythons) {
        await removeTree(virtualenv);
        try {
          await install({ dependencies, virtualenv, python: each, frameworks, env, run, warn });
          return writeOutcome(virtualenv, { attempt });
        } catch (error) {
          if (!(error instanceof InstallFailure)) throw error;
          first ??= error;
        }
      }
      await removeTree(virtualenv);
      const failure = first && {
        reason: first.message,
        output: clip(first.output, KEPT_CHARS),
        atMs: Date.now(),
        wasRetry,
      };
      writeOutcome(virtualenv, { attempt, failure });
    },
  };
}

function inputsOf({ folder, inputs, local }: Dependencies): string[] {
  // A copy of a package around the suite needs no install after an edit, since tests import its source.
  const isCopied = ({ path, editable }: Dependencies['local'][number]): boolean =>
    !editable && relative(path, folder).startsWith('..');
  return [
    ...inputs,
    ...SETTINGS.map((name) => join(folder, name)),
    ...local.flatMap((one) =>
      isCopied(one) ? [one.path] : PROJECT_FILES.map((name) => join(one.path, name)),
    ),
  ];
}
