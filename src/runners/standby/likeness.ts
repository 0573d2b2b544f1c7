// When a standby can take the place of a new process.
import { join } from 'node:path';
import { statOf } from '../../base/fs/fingerprint.ts';
import { foldersUp } from '../../base/fs/folders-up.ts';
import { INSTALL_RECORDS } from '../../base/package/install-records.ts';
import { MARKER_VARIABLE } from '../../base/process/environment.ts';
import { TRACE_LATER, TRACE_VARIABLE } from '../../protocol/trace.ts';
import type { Command, StandbyProgram } from '../runner.ts';
import { observedEnv } from '../trace/preload.ts';

/** How a lister, host or worker is started. */
export interface Start {
  command: Command;
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** Absent where no standby can do. */
  standby?: StandbyProgram;
}

/** These differ in each run, and no framework reads them as it loads. */
const OF_ONE_RUN = new Set([MARKER_VARIABLE, 'GORGON_JOB_ID']);

/** Options of Node's that load and read nothing of the project. */
const PLAIN_OPTION =
  /^--(?:max[-_](?:old|semi)[-_]space[-_]size=\d+|experimental-vm-modules|expose[-_]gc|enable-source-maps|no-(?:warnings|deprecation)|disable-warning=\w+)$/;

/** Where the program is among Node's arguments. */
export const entryIndex = (words: string[]): number => words.findIndex((word) => !word.startsWith('-'));

export function mayStandBy({ command: [, ...words], env, standby }: Start): boolean {
  const inherited = (env.NODE_OPTIONS ?? '').replace(observedEnv({}).NODE_OPTIONS ?? '', '');
  const options = [...words.slice(0, entryIndex(words)), ...inherited.split(' ')];
  return standby !== undefined && options.every((option) => option === '' || PLAIN_OPTION.test(option));
}

/** The variables that its standby starts with. */
export function waitingEnv({ env, standby }: Start): NodeJS.ProcessEnv {
  return { ...standby?.env, ...env, [TRACE_VARIABLE]: env[TRACE_VARIABLE] && TRACE_LATER };
}

/** The same for two starts that differ in nothing but the run that they belong to. An install changes it. */
export function keyOf(start: Start): string {
  const { command, cwd } = start;
  const env = waitingEnv(start);
  const names = Object.keys(env).filter((name) => env[name] !== undefined && !OF_ONE_RUN.has(name));
  return JSON.stringify([
    command,
    cwd,
    installStamp(start),
    names.toSorted().map((name) => [name, env[name]]),
  ]);
}

function installStamp({ cwd, standby }: Start): unknown[] {
  const stampOf = (path: string): unknown => {
    const { ino, ctimeMs } = statOf(path) ?? {};
    return [ino, ctimeMs];
  };
  return foldersUp(cwd, 'beyond git').flatMap((folder) =>
    [...INSTALL_RECORDS, `${standby?.framework}/package.json`].map((name) =>
      stampOf(join(folder, 'node_modules', name)),
    ),
  );
}
