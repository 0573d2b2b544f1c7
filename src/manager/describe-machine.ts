// What this machine is like for the job's tests. A variable's value may be secret, so only a digest leaves.
import { createHmac } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { arch, availableParallelism, release, totalmem, type, userInfo } from 'node:os';
import { delimiter } from 'node:path';
import { runCommand } from '../base/process/run-command.ts';
import type { Machine } from '../protocol/machine.ts';
import type { Assignment } from '../protocol/manager.ts';
import { runnerNamed } from '../runners/registry.ts';
import { jobEnv } from './pool/environments.ts';

const RUNTIMES = { javascript: 'node', ruby: 'ruby', python: 'python3' };
const VERSION_MS = 10_000;
/** They must fit into one message. */
const MOST_PROGRAMS = 20_000;
/** These differ between any two processes, or are Gorgon's own. */
const OF_ONE_PROCESS =
  /^(?:GORGON_\w+|_|OLDPWD|PWD|SHLVL|HOSTNAME|INVOCATION_ID|JOURNAL_STREAM|SYSTEMD_EXEC_PID|NOTIFY_SOCKET|WATCHDOG_\w+|SSH_\w+)$/;

export async function describeMachine(
  assignment: Assignment,
  base: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<Machine> {
  const { job, root } = assignment;
  const [suite] = job.suites;
  const env = suite ? jobEnv(suite, assignment, base) : base;
  const runtime = RUNTIMES[(suite && runnerNamed(suite.runner).language) ?? 'javascript'];
  const version = await runCommand([runtime, '--version'], { cwd: root, env, timeoutMs: VERSION_MS, signal });
  const folders = await Promise.all((env.PATH ?? '').split(delimiter).map(namesIn));
  const digest = (value: string): string =>
    createHmac('sha256', job.id).update(value.replaceAll(root, '')).digest('hex').slice(0, 8);
  const variables = Object.entries(env).filter(([name]) => !OF_ONE_PROCESS.test(name));
  return {
    facts: {
      system: `${type()} ${release()}`,
      processor: arch(),
      [runtime]: version.ok ? (/\d+\.\S+/.exec(version.output)?.[0] ?? 'unknown') : 'none',
      'time zone': env.TZ ?? new Intl.DateTimeFormat().resolvedOptions().timeZone,
      locale: env.LC_ALL ?? env.LANG ?? 'none',
      user: userName(),
      cores: String(availableParallelism()),
      memory: `${Math.round(totalmem() / 2 ** 30)} GB`,
    },
    variables: Object.fromEntries(variables.map(([name, value = '']) => [name, digest(value)])),
    programs: [...new Set(folders.flat())].slice(0, MOST_PROGRAMS),
  };
}

function namesIn(folder: string): Promise<string[]> {
  // A folder on PATH need not exist.
  return readdir(folder).catch(() => []);
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    // In a container, an id need not have a name.
    return String(process.getuid?.());
  }
}
