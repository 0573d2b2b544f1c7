// Fills a virtualenv with uv, Poetry or pip. Each function throws an `InstallFailure` if it cannot.
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { findProgram } from '../../base/process/find-program.ts';
import type { CommandResult } from '../../base/process/run-command.ts';
import type { RunInStep } from '../install/step.ts';
import type { Probed } from '../runtimes/probe.ts';
import { lackedBy, type Dependencies, type Locker } from './dependencies.ts';
import { extendSearch, siteOf } from './virtualenv.ts';

export interface Installing {
  dependencies: Dependencies;
  /** Absolute. It does not exist yet. */
  virtualenv: string;
  python: Probed;
  /** The test frameworks, which a project need not list. */
  frameworks: string[];
  env: NodeJS.ProcessEnv;
  run: RunInStep;
  warn: (message: string) => void;
}

export class InstallFailure extends Error {
  readonly output: string;

  constructor(reason: string, output = '') {
    super(reason);
    this.output = output;
  }
}

/** A service's PATH often lacks the folders that these tools' installers use. */
export function findInstaller(name: Locker, env: NodeJS.ProcessEnv): string | undefined {
  const usual = ['.local/bin', '.cargo/bin', '.poetry/bin'].map((folder) =>
    join(env.HOME ?? homedir(), folder),
  );
  return findProgram(name, { PATH: [env.PATH, ...usual].filter(Boolean).join(delimiter) });
}

export async function installWithUv(uv: string, installing: Installing): Promise<void> {
  const { dependencies, virtualenv, python, run } = installing;
  const options = [
    ...dependencies.groups.uv.flatMap((group) => ['--group', group]),
    ...dependencies.extras.flatMap((extra) => ['--extra', extra]),
    // uv would take its last build of a local package from the cache, though the source has changed.
    ...dependencies.copied.flatMap((name) => ['--refresh-package', name]),
  ];
  // With links, a test that edits an installed file would edit uv's cache.
  const env = { ...inside(virtualenv), UV_PROJECT_ENVIRONMENT: virtualenv, UV_LINK_MODE: 'copy' };
  const sync = (...more: string[]): Promise<CommandResult> =>
    run([uv, 'sync', '--frozen', '--all-packages', ...options, ...more], env);

  const first = await sync('--no-install-workspace', '--python', python.program);
  // Where the project does not allow this Python, uv may know another.
  const isRefused = !first.ok && first.output.includes('Python requirement');
  check('uv sync', isRefused ? await sync('--no-install-workspace') : first);
  warnIfUnbuilt(await sync(...(isRefused ? [] : ['--python', python.program])), installing);
  await finishLocked(installing, isRefused ? [] : python.sites);
}

export async function installWithPoetry(poetry: string, installing: Installing): Promise<void> {
  const { dependencies, virtualenv, python, run } = installing;
  await create(installing);
  const install = [poetry, 'install', '--no-interaction', '--no-ansi'];
  const options = [
    ...dependencies.groups.poetry.flatMap((group) => ['--with', group]),
    ...dependencies.extras.flatMap((extra) => ['--extras', extra]),
  ];
  check('poetry install', await run([...install, '--no-root', ...options], inside(virtualenv)));
  const root = await run([...install, '--only-root'], inside(virtualenv));
  // Many applications are no package, and never said so.
  if (!root.output.includes('package-mode')) warnIfUnbuilt(root, installing);
  await finishLocked(installing, python.sites);
}

/**
 * Requirements files need not be complete, so the virtualenv also sees the packages of its Python. pip then
 * needs no index for those that have the right version.
 */
export async function installWithPip(installing: Installing): Promise<void> {
  const { dependencies, virtualenv, python, env } = installing;
  await create(installing, python.isVirtualenv ? [] : ['--system-site-packages']);
  extendSearch(virtualenv, env.PYTHONPATH, python.isVirtualenv ? python.sites : []);
  const each = dependencies.files.map((file) => ['-r', file]);
  const together = await pip(installing, each.flat());
  // Files that were compiled apart may disagree on a version, or on the use of hashes.
  if (each.length > 1 && /ResolutionImpossible|No solution found|hashes mode/.test(together.output)) {
    for (const one of each) check('pip install', await pip(installing, one));
  } else if (
    !together.ok &&
    /install build dependencies|installing build dependencies/.test(together.output)
  ) {
    // Such as for `-e .` with no index. The Python may have the build backend itself.
    const unisolated = await pip(installing, ['--no-build-isolation', ...each.flat()]);
    if (!unisolated.ok) check('pip install', together);
  } else check('pip install', together);
  await addFrameworks(installing, python.sites);
}

/** A lockfile is complete, so the Python's own packages are used only for want of the framework. */
async function finishLocked(installing: Installing, sites: string[]): Promise<void> {
  const { virtualenv, frameworks, env } = installing;
  const isComplete = lackedBy({ sites: [siteOf(virtualenv)] }, frameworks).length === 0;
  extendSearch(virtualenv, env.PYTHONPATH, isComplete ? [] : sites);
  await addFrameworks(installing, sites);
}

async function addFrameworks(installing: Installing, sites: string[]): Promise<void> {
  const { virtualenv, frameworks, env } = installing;
  const lacking = lackedBy({ sites: [siteOf(virtualenv), ...sites] }, frameworks, env.PYTHONPATH);
  if (lacking.length > 0) check(`pip install ${lacking.join(' ')}`, await pip(installing, lacking));
}

/** Without pip, that is quick, and works where a distribution ships `ensurepip` apart. */
async function create({ python, virtualenv, run }: Installing, options: string[] = []): Promise<void> {
  check('python -m venv', await run([python.program, '-m', 'venv', '--without-pip', ...options, virtualenv]));
}

async function pip({ virtualenv, env, run }: Installing, words: string[]): Promise<CommandResult> {
  const python = join(virtualenv, 'bin', 'python');
  const variables = { ...inside(virtualenv), PIP_USER: '0' };
  const install = [python, '-m', 'pip', 'install', '--no-input', '--disable-pip-version-check', ...words];
  const result = await run(install, variables);
  if (result.ok || !/No module named pip$/m.test(result.output)) return result;
  if ((await run([python, '-m', 'ensurepip'], variables)).ok) return run(install, variables);
  const uv = findInstaller('uv', env);
  if (!uv) throw new InstallFailure('its Python has no pip');
  return run([uv, 'pip', 'install', '--link-mode=copy', ...words], variables);
}

/** A PYTHONPATH would hide the virtualenv's packages, so extendSearch puts it behind them. */
const inside = (virtualenv: string): Record<string, string> => ({ VIRTUAL_ENV: virtualenv, PYTHONPATH: '' });

function check(label: string, { ok, ending, output }: CommandResult): void {
  if (!ok) throw new InstallFailure(`${label} failed (${causeIn(output) ?? ending})`, output);
}

/** Building needs an index more often than the lockfile's packages do, and tests import the source anyway. */
function warnIfUnbuilt({ ok, ending, output }: CommandResult, { warn }: Installing): void {
  if (ok) return;
  warn(
    `A listener could not install the Python project itself (${causeIn(output) ?? ending}). Tests import its source, but find none of its scripts or metadata.`,
  );
}

/** pip ends with its reason, and uv begins with it. */
function causeIn(output: string): string | undefined {
  const lines = output.split('\n').map((line) => line.trim());
  const line = lines.findLast((one) => /^(?:error:|\u00d7)/i.test(one)) ?? lines.findLast(Boolean);
  return line?.replace(/^(?:error:|\u00d7)\s*/i, '').slice(0, 200);
}
