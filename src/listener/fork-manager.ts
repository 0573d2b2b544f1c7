import { fork, type ChildProcess } from 'node:child_process';
import { deferred, ignore, onAbort, within } from '../base/async/async.ts';
import { explain } from '../base/errors/gorgon-error.ts';
import type { Logger } from '../base/log/logger.ts';
import { ownBinary } from '../base/package/own-package.ts';
import { describeExit } from '../base/process/describe-exit.ts';
import { endTree } from '../base/process/end-tree.ts';
import { MARKER_VARIABLE, newMarker } from '../base/process/environment.ts';
import { withLimitMarker } from '../base/process/limit-marker.ts';
import { removeScratches } from '../base/process/scratch.ts';
import type { Connection } from '../protocol/connection.ts';
import {
  fromManager,
  isForced,
  onLateForce,
  type Assignment,
  type ManagerContext,
  type ManagerEnd,
  type RunManager,
  type ToManager,
} from '../protocol/manager.ts';
import { TIMING } from '../protocol/timing.ts';
import type { ManagerAccess } from './manager-access.ts';

/** Counted in missed beats and not by the clock, so that a machine that was paused whole blames nobody. */
const FROZEN_BEATS = 12;
const STDERR_CHARS = 4000;

/**
 * The wait after a job before the next manager is forked. The originator may be on this machine, with its
 * report still to write.
 */
const REFORK_MS = 200;

interface ForkOptions {
  connection: Connection;
  access: ManagerAccess;
  env: NodeJS.ProcessEnv;
  logger: Logger;
  /** Whether the log is to have a line for each file. */
  debug: boolean;
}

interface Managers {
  /** Lets the next manager connect to the broker while its job's source arrives. */
  getReady: () => void;
  run: RunManager;
}

interface Forked {
  child: ChildProcess;
  marker: string;
}

function forkOne(env: NodeJS.ProcessEnv): Forked {
  const marker = newMarker(env[MARKER_VARIABLE]);
  const [execPath, ...execArgv] = withLimitMarker([process.execPath], marker, { env });
  const child = fork(ownBinary(), ['manage_workers'], {
    env: { ...env, [MARKER_VARIABLE]: marker },
    execPath,
    execArgv,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  // A spare that failed to start is not connected, and is replaced. A running manager has a handler of its own.
  child.on('error', ignore);
  return { child, marker };
}

/**
 * Runs each manager as a process of its own, so that no job can harm the listener. An idle listener has
 * the next one loaded already, which leaves by itself when the listener does.
 */
export function forkManager({ env, logger, connection, access, debug }: ForkOptions): Managers {
  let spare: Forked | undefined = forkOne(env);
  let refork: NodeJS.Timeout | undefined;
  const getReady = (): Forked => {
    clearTimeout(refork);
    if (!spare?.child.connected) spare = forkOne(env);
    const { child } = spare;
    // A manager that has died is noticed by its exit, so an error in sending adds nothing.
    if (child.connected) child.send({ type: 'connect', connection, debug } satisfies ToManager, ignore);
    return spare;
  };
  const run: RunManager = async (assignment, context) => {
    const manager = getReady();
    spare = undefined;
    try {
      return await superviseManager(manager, { assignment, logger, access, ...context });
    } finally {
      refork = setTimeout(() => (spare ??= forkOne(env)), REFORK_MS);
    }
  };
  return { getReady, run };
}

type SupervisionOptions = ManagerContext & { assignment: Assignment; logger: Logger; access: ManagerAccess };

async function superviseManager({ child, marker }: Forked, options: SupervisionOptions): Promise<ManagerEnd> {
  const { assignment, logger, access, signal, lease, onBusy } = options;
  // A manager that has died is noticed by its exit, so an error in sending adds nothing.
  const send = (order: ToManager): void => void child.send(order, ignore);
  const died = deferred<string>();
  const hungUp = deferred();
  let end: ManagerEnd | undefined;
  let [worked, over, missed, stderr] = [false, false, 0, ''];
  let cutOff: string | undefined;
  const link = access.follow(assignment, {
    hasWorked: () => worked,
    giveUp(reason) {
      cutOff = reason;
      send({ type: 'give-up' });
    },
  });
  child.stderr
    ?.setEncoding('utf8')
    .on('data', (text: string) => (stderr = (stderr + text).slice(-STDERR_CHARS)));
  child.on('error', (error) => died.resolve(`could not be started (${explain(error)})`));
  child.on('exit', (code, killedBy) => died.resolve(describeExit({ code, signal: killedBy })));
  child.on('disconnect', () => hungUp.resolve());
  child.on('message', (raw) => {
    if (over) return;
    const { data: message } = fromManager.safeParse(raw);
    missed = 0;
    if (message?.type === 'log') logger[message.level](message.fields, message.message);
    if (message?.type === 'ended') end = message.end;
    if (message?.type === 'broker') link.changed(message.connection);
    if (message?.type === 'borrow') lease.watch((order) => send({ type: 'slots', order }));
    if (message?.type === 'release') lease.release(message.slot);
    if (message?.type !== 'pulse') return;
    worked ||= message.busy > 0;
    onBusy(message.busy);
  });
  const watchdog = setInterval(() => {
    if (!signal.aborted) link.beat();
    if (++missed >= FROZEN_BEATS)
      died.resolve(`gave no sign of life for ${(FROZEN_BEATS * TIMING.status) / 1000} s`);
  }, TIMING.status);
  if (child.connected) send({ type: 'assign', assignment });
  const stop = (): unknown => child.connected && send({ type: 'stop', hurry: isForced(signal) });
  const release = onAbort(signal, stop);
  onLateForce(signal, stop);

  const reason = await died.promise;
  clearInterval(watchdog);
  release();
  // Outright, so that a frozen manager does not wake and report the files of the workers ended next.
  child.kill('SIGKILL');
  await within(TIMING.status, hungUp.promise);
  over = true;
  if (end) return cutOff === undefined ? end : { type: 'failed', reason: cutOff };
  await endTree({ marker, leader: child.pid });
  await removeScratches(marker);
  logger.error({ job: assignment.job.id, reason, stderr }, 'the manager died');
  return { type: 'died', reason, worked };
}
