// Hands a job's runtimes to its callbacks and suites, as variables, and says where they are not what the project
// asks for.
import { join } from 'node:path';
import { findProgram } from '../../base/process/find-program.ts';
import type { Note } from '../../protocol/events.ts';
import type { Job, Suite } from '../../protocol/job.ts';
import { findInterpreter, projectPython } from '../../runners/python/interpreter.ts';
import { runnerNamed } from '../../runners/registry.ts';
import { foldersDownTo } from '../install/step.ts';
import { choosePython, type ChosenPython } from '../python/choose-python.ts';
import { dependenciesFor, isInstallable, type Dependencies } from '../python/dependencies.ts';
import { inWorkspace } from '../python/requirements.ts';
import { syncedPackageVariables } from '../python/synced-packages.ts';
import { stringsOf, valueAt } from '../python/toml.ts';
import { virtualenvIn } from '../python/virtualenv.ts';
import { probe } from './probe.ts';
import {
  describeRuntime,
  findRuntimes,
  mismatch,
  runtimesAt,
  runtimeVariables,
  type Runtime,
  type Runtimes,
} from './runtimes.ts';

type Variables = Record<string, string>;

const TOOL_OF = { javascript: 'node', ruby: 'ruby', python: 'python' };

interface Place {
  /** With its paths already leading into the workspace. */
  job: Job;
  workspace: string;
  listener: string;
}

export class JobRuntimes {
  readonly runtimes: Runtimes;
  readonly #place: Place;

  static async find(place: Place, env: NodeJS.ProcessEnv, signal: AbortSignal): Promise<JobRuntimes> {
    const suites = place.job.suites.map((suite) => placed(place.job, suite));
    return new JobRuntimes(place, await findRuntimes(place.workspace, { ...place.job, suites }, env, signal));
  }

  private constructor(place: Place, runtimes: Runtimes) {
    this.#place = place;
    this.runtimes = runtimes;
  }

  /** What `after_sync` gets. The virtualenv only leads PATH, so that tools there still make one of their own. */
  forAfterSync(): Variables {
    const [first] = this.#place.job.suites;
    if (!first) return {};
    const suite = placed(this.#place.job, first);
    const variables = this.#variables(suite, this.#python(suite, {}));
    return { ...variables, ...this.#synced(suite, variables, false) };
  }

  /** The suites as they run. `set` are the variables that `after_sync` set. Throws if a suite cannot run. */
  async forSuites(set: Variables, signal: AbortSignal): Promise<{ suites: Suite[]; notes: Note[] }> {
    const [suites, notes] = [[] as Suite[], [] as Note[]];
    for (const given of this.#place.job.suites) {
      const suite = placed(this.#place.job, given);
      const python = this.#python(suite, set);
      if (python?.error) throw python.error;
      const env: Variables = {
        ...this.#variables(suite, python),
        ...(python && { GORGON_PYTHON: python.program }),
        // The virtualenv searches the listener's PYTHONPATH itself, after its own packages.
        ...(python?.isInstalled &&
          this.runtimes.env.PYTHONPATH && { PYTHONPATH: suite.env.PYTHONPATH ?? '' }),
        ...set,
      };
      Object.assign(env, this.#synced(suite, env, python?.isInstalled ?? false));
      suites.push({ ...given, env });
      notes.push(...(await this.#differences({ ...suite, env }, python, signal)));
    }
    return { suites, notes };
  }

  /** A warning, where a suite's Node has another major version than the originator's. */
  get nodeWarning(): string | undefined {
    const { job, listener } = this.#place;
    const ours = Number.parseInt(job.nodeVersion, 10);
    for (const suite of job.suites) {
      const node = runtimesAt(this.runtimes, placed(job, suite).cwd).find(({ tool }) => tool === 'node');
      const version = node?.used?.version ?? process.versions.node;
      const theirs = Number.parseInt(version, 10);
      if (theirs === ours) continue;
      return node && !mismatch(node, version)
        ? `Listeners follow ${node.pin.file} to Node ${theirs}, and Gorgon runs on ${ours} here, so local results may differ.`
        : `${listener} has Node ${theirs} and this machine Node ${ours}, so results may differ.`;
    }
    return undefined;
  }

  #variables(suite: Suite, python: ChosenPython | undefined): Variables {
    const pinned = runtimesAt(this.runtimes, suite.cwd).filter(({ tool }) => !python || tool !== 'python');
    const lead = python ? [{ tool: 'python' as const, used: python }] : [];
    const env = { ...this.runtimes.env, ...suite.env };
    return { ...suite.env, ...runtimeVariables([...lead, ...pinned], env) };
  }

  /** Undefined for a suite in another language, and where the project or its callback chose a Python. */
  #python(suite: Suite, set: Variables): ChosenPython | undefined {
    const { job, workspace } = this.#place;
    const pythons = this.runtimes.pythons.get(suite.cwd);
    if (!pythons || !isPython(suite) || suite.env.GORGON_PYTHON || set.GORGON_PYTHON || set.VIRTUAL_ENV)
      return undefined;
    if (projectPython(suite, join(workspace, suite.cwd))) return undefined;
    const dependencies = dependenciesFor(workspace, suite.cwd);
    const installs = job.install === undefined && isInstallable(dependencies);
    const chosen = choosePython({
      runner: suite.runner,
      dependencies,
      virtualenv: installs ? virtualenvIn(join(workspace, dependencies.folder)) : undefined,
      pythons,
      search: { ...this.runtimes.env, ...suite.env, ...set }.PYTHONPATH,
    });
    if (set.PATH === undefined) return chosen;
    const before = { ...this.runtimes.env, ...this.#variables(suite, chosen) };
    return findProgram('python3', set) === findProgram('python3', before) ? chosen : undefined;
  }

  #synced(suite: Suite, env: Variables, isInstalled: boolean): Variables {
    const { workspace } = this.#place;
    const local: Dependencies['local'] = isPython(suite) ? dependenciesFor(workspace, suite.cwd).local : [];
    // An install keeps its copies of local packages fresh, and they may have compiled parts.
    const others = local.filter(({ editable }) => editable || !isInstalled).map(({ path }) => path);
    // The listing names what the originator's Python imports in place, which no manifest need mention.
    const listed = stringsOf(valueAt(suite.data, 'editables')).flatMap((path) =>
      inWorkspace(suite.cwd, path),
    );
    const projects = [...foldersDownTo([suite.cwd]).toReversed(), ...others, ...listed];
    return syncedPackageVariables(workspace, projects, { ...this.runtimes.env, ...env }.PYTHONPATH);
  }

  async #differences(suite: Suite, python: ChosenPython | undefined, signal: AbortSignal): Promise<Note[]> {
    const { workspace, listener } = this.#place;
    const { language } = runnerNamed(suite.runner);
    const note = (what: string, advice: string | undefined): Note[] =>
      advice ? [{ kind: 'differs', what: `${what} on ${listener}`, advice }] : [];
    const env = { ...this.runtimes.env, ...suite.env };
    const runningPython = (): ReturnType<typeof probe> =>
      probe('python', findInterpreter(suite, join(workspace, suite.cwd), env), env, signal);
    const notes = note("Python's packages", python?.uninstalled);
    for (const runtime of runtimesAt(this.runtimes, suite.cwd)) {
      // A JavaScript project may pin a Ruby for CocoaPods.
      if (language && TOOL_OF[language] !== runtime.tool) continue;
      const { version } = (language === 'python' ? await runningPython() : runtime.used) ?? {};
      if (!version) continue;
      const advice = mismatch(runtime, version, remedy(runtime, python));
      notes.push(...note(describeRuntime(runtime.tool, version), advice));
    }
    return notes;
  }
}

/** For a Python that the listener has, and that did not run. */
function remedy(runtime: Runtime, python: ChosenPython | undefined): string | undefined {
  const { used } = runtime;
  if (!used || mismatch(runtime, used.version)) return undefined;
  return python
    ? `${used.program} lacks packages that the tests need: list them in requirements.txt.`
    : 'GORGON_PYTHON, a callback or a virtualenv of the project chose another.';
}

const isPython = ({ runner }: Suite): boolean => runnerNamed(runner).language === 'python';

/** The suite with a `cwd` that is relative to the workspace. */
const placed = (job: Job, suite: Suite): Suite => ({ ...suite, cwd: join(job.member ?? '.', suite.cwd) });
