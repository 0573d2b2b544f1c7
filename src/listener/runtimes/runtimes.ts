// Chooses the Node, Ruby and Python for each folder of a job. pins.ts reads what the project asks for,
// managers.ts finds what this machine has, and probe.ts asks the machine's own programs what they are.
import { delimiter, dirname, join } from 'node:path';
import { findProgram } from '../../base/process/find-program.ts';
import { NODE_VARIABLE } from '../../base/process/environment.ts';
import { realOrSame } from '../../project/paths.ts';
import type { Job } from '../../protocol/job.ts';
import { machinePython } from '../../runners/python/interpreter.ts';
import { runnerNamed } from '../../runners/registry.ts';
import { foldersDownTo } from '../install/step.ts';
import { managedInstallations, type Installation } from './managers.ts';
import {
  compareVersions,
  isFloating,
  numberOf,
  pinAt,
  satisfies,
  TOOLS,
  type Pin,
  type Tool,
} from './pins.ts';
import { probe, type Probed } from './probe.ts';

/** The oldest versions on which Gorgon's hosts and workers run. */
const OLDEST = { node: '20', ruby: '2.7', python: '3.8' };
const NAMES = { node: 'Node', ruby: 'Ruby', python: 'Python' };
const MANAGERS = {
  node: 'nvm, fnm, asdf or mise',
  ruby: 'rbenv, rvm, asdf or mise',
  python: 'pyenv, uv, asdf or mise',
};

export interface Runtime {
  tool: Tool;
  pin: Pin;
  /** What the pin asks for or, where this machine lacks that, its own. */
  used: Installation | undefined;
}

export interface Runtimes {
  /** The listener's environment. */
  env: NodeJS.ProcessEnv;
  /** What is pinned for each suite's folder, and for those above it. */
  pinned: Map<string, Runtime[]>;
  /**
   * For the folder of each Python suite that names no interpreter: the pinned Python, and then the listener's
   * own, which may be the only one that has the packages.
   */
  pythons: Map<string, Probed[]>;
}

/** Each suite's `cwd` must be relative to the workspace. */
export async function findRuntimes(
  workspace: string,
  { suites, versionFiles }: Pick<Job, 'suites' | 'versionFiles'>,
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<Runtimes> {
  const pythonSuites = suites.filter(({ runner }) => runnerNamed(runner).language === 'python');
  const own = async (tool: Tool): Promise<Installation | undefined> => {
    if (tool === 'node') return ownNode(env);
    return probe(tool, tool === 'ruby' ? tool : machinePython(pythonSuites[0]?.runner, env), env, signal);
  };
  const runtimes: Runtimes = { env, pinned: new Map(), pythons: new Map() };
  for (const folder of foldersDownTo(suites.map(({ cwd }) => cwd))) {
    const found: Runtime[] = [];
    for (const tool of TOOLS) {
      const pin = pinAt(workspace, folder, tool, versionFiles);
      if (pin) found.push({ tool, pin, used: choose(tool, pin, await own(tool), env) });
    }
    runtimes.pinned.set(folder, found);
  }

  for (const { cwd, runner } of pythonSuites.filter((suite) => !{ ...env, ...suite.env }.GORGON_PYTHON)) {
    const pinned = runtimesAt(runtimes, cwd).find(({ tool }) => tool === 'python')?.used;
    const machine = await probe('python', machinePython(runner, env), env, signal);
    const isOther = pinned && pinned.program !== machine?.program;
    const other = isOther ? await probe('python', pinned.program, env, signal) : undefined;
    const both = [other && { ...other, ...pinned }, machine];
    runtimes.pythons.set(
      cwd,
      both.filter((python) => python !== undefined),
    );
  }
  return runtimes;
}

export function runtimesAt({ pinned }: Runtimes, folder: string): Runtime[] {
  return pinned.get(join(folder, '.')) ?? [];
}

/** An install in a folder with no pin of its own takes that of the suites below, which load what it builds. */
export function runtimesForInstall(runtimes: Runtimes, folder: string, suiteFolders: string[]): Runtime[] {
  const below = suiteFolders.filter((suite) => foldersDownTo([suite]).includes(folder));
  const places = below.includes(folder) ? [folder] : [folder, ...below];
  const all = places.flatMap((place) => runtimesAt(runtimes, place));
  return TOOLS.flatMap((tool) => all.find((runtime) => runtime.tool === tool) ?? []);
}

/** What to add to `env` so that programs find these runtimes. */
export function runtimeVariables(
  runtimes: { tool: Tool; used: Omit<Installation, 'version'> | undefined }[],
  env: NodeJS.ProcessEnv,
): Record<string, string> {
  const variables: Record<string, string> = {};
  // A folder such as /usr/bin has other runtimes too, so it must not come before a pinned one.
  const ordered = runtimes.toSorted((a, b) => Number(!a.used?.isManaged) - Number(!b.used?.isManaged));
  const folders = ordered.flatMap(({ used }) => used?.path ?? []);
  if (folders.length > 0) variables.PATH = [...folders, env.PATH].filter(Boolean).join(delimiter);
  for (const { tool, used } of runtimes) {
    Object.assign(variables, used?.variables);
    if (tool !== 'node' || !used) continue;
    variables[NODE_VARIABLE] = used.program;
    for (const name of ['NODE', 'npm_node_execpath']) if (env[name]) variables[name] = used.program;
  }
  return variables;
}

/** Why `version` is not what the pin asks for, and what to do. Undefined if it is. */
export function mismatch({ tool, pin }: Runtime, version: string, remedy?: string): string | undefined {
  if (pin.versions.some((wanted) => satisfies(version, wanted))) return undefined;
  const [wanted = ''] = pin.versions;
  const number = numberOf(wanted);
  const next =
    number && number !== '3' && isTooOld(tool, number)
      ? `Gorgon needs ${OLDEST[tool]} or later.`
      : (remedy ?? `Install that for the listener's user, with ${MANAGERS[tool]}.`);
  return `${pin.file} asks for ${NAMES[tool]} ${wanted.slice(0, 60)}. ${next}`;
}

export const describeRuntime = (tool: Tool, version: string): string => `${NAMES[tool]} ${version}`;

function choose(
  tool: Tool,
  { versions }: Pin,
  own: Installation | undefined,
  env: NodeJS.ProcessEnv,
): Installation | undefined {
  for (const wanted of versions) {
    const fits = own !== undefined && satisfies(own.version, wanted);
    // It has the packages that were installed for the listener. A shim would itself choose by the pin.
    if (fits && !isFloating(wanted) && (tool === 'node' || own.path.length === 0)) return own;
    const newest = [...(fits ? [own] : []), ...managedInstallations(tool, env)]
      .filter(({ version }) => satisfies(version, wanted) && !isTooOld(tool, version))
      .toSorted((a, b) => compareVersions(b.version, a.version));
    if (newest[0]) return newest[0];
  }
  return own;
}

function isTooOld(tool: Tool, version: string): boolean {
  return /^\d/.test(version) && compareVersions(version, OLDEST[tool]) < 0;
}

function ownNode(env: NodeJS.ProcessEnv): Installation {
  const program = process.execPath;
  const isOnPath = realOrSame(findProgram('node', env) ?? '') === program;
  return { version: process.versions.node, program, path: isOnPath ? [] : [dirname(program)] };
}
