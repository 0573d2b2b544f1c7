// This folder is the library for the JavaScript programs that a runner starts. A worker calls `serveWorker`
// and a host `serveHost`. They connect to the manager (connection.ts) and follow src/protocol/worker.ts, so
// that a runner only has to start its framework and run a file. A listing process calls `answerListing`
// (answer-listing.ts). The other files are helpers that several runners use.
import { inspect } from 'node:util';
import { deferred, type Deferred } from '../../base/async/async.ts';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { FileEnd, FileToRun, Ready, SpawnRequest } from '../../protocol/worker.ts';
import { connectToManager, takeManagerAddress, type Connection } from './connection.ts';
import { drains } from './event-loop.ts';

const exit = process.exit.bind(process);

/** How long a host waits for what its teardown left open. */
const HOST_GRACE_MS = 500;

/** A framework that is loaded, and ready to run one file after another. */
export interface WarmWorker extends Pick<Ready, 'order'> {
  /** Tests may be returned, or sent earlier with `manager.sendTests`. */
  run: (file: FileToRun) => Promise<FileEnd & { tests?: TestResult[] }>;
  /** Called after the last file. A throw fails the run. */
  close?: () => Promise<void>;
}

/** What a host's global set-up leaves: data for the workers, and the teardown. */
export interface SetUp extends Pick<Ready, 'data'> {
  tearDown?: () => Promise<void>;
  /** The framework would call `process.exit(0)` after its teardown. */
  forcesExit?: boolean;
}

export function describeThrown(error: unknown): string {
  return error instanceof GorgonError ? explain(error) : inspect(error);
}

/** The main function of a worker process. A throw from `start` means that the framework cannot run here. */
export async function serveWorker(start: (manager: Connection) => Promise<WarmWorker>): Promise<never> {
  const manager = await connectToManager(takeManagerAddress());
  const worker = await startOrQuit(manager, start);
  await manager.send({ type: 'ready', order: worker.order });
  for (let request = await manager.next(); request.type === 'run'; request = await manager.next()) {
    const { tests = [], ...end } = await worker
      .run(request)
      .catch((error: unknown): Awaited<ReturnType<WarmWorker['run']>> => ({
        errors: [describeThrown(error)],
        replace: true,
      }));
    await manager.sendTests(tests);
    await manager.send({ type: 'done', ...end });
  }
  return closeAndQuit(manager, worker.close);
}

/**
 * The main function of a host that only sets up and tears down. The environment variables that `setUp`
 * changed reach every worker.
 */
export async function serveHost(setUp: (manager: Connection) => Promise<SetUp>): Promise<never> {
  const manager = await connectToManager(takeManagerAddress());
  const before = { ...process.env };
  const { data, tearDown, forcesExit } = await startOrQuit(manager, setUp);
  const env: Record<string, string> = {};
  for (const [name, value] of Object.entries(process.env)) {
    if (value !== undefined && value !== before[name]) env[name] = value;
  }
  await manager.send({ type: 'ready', env, data });
  await manager.next();
  return closeHost(manager, { tearDown, forcesExit });
}

/**
 * For a host whose workers live inside its own process: calls `serve` for each `spawn`, until the manager says
 * `stop`. `killed` is resolved when the manager says to kill that worker.
 */
export async function serveSpawnRequests(
  manager: Connection,
  serve: (request: SpawnRequest, killed: Deferred<void>) => Promise<void>,
): Promise<void> {
  const workers = new Map<string, Deferred<void>>();
  for (let request = await manager.next(); request.type !== 'stop'; request = await manager.next()) {
    if (request.type === 'kill') workers.get(request.token)?.resolve();
    if (request.type !== 'spawn') continue;
    const { token } = request;
    const killed = deferred();
    workers.set(token, killed);
    void serve(request, killed).finally(() => workers.delete(token));
  }
}

/** Tears down, waits briefly and exits. What is still running may throw or set the exit code in that time. */
export function closeHost(manager: Connection, { tearDown, forcesExit }: SetUp): Promise<never> {
  return closeAndQuit(manager, async () => {
    await tearDown?.();
    manager.unref();
    if (forcesExit) process.exitCode = 0;
    else await drains(HOST_GRACE_MS);
  });
}

/** Returns what `start` returns. If it throws, this sends `fatal` and exits. */
export async function startOrQuit<T>(
  manager: Connection,
  start: (manager: Connection) => Promise<T>,
): Promise<T> {
  try {
    return await start(manager);
  } catch (error) {
    await manager.send({ type: 'fatal', message: describeThrown(error) });
    return exit(1);
  }
}

/** The process ends with the code that the project gave it, which the manager judges. */
async function closeAndQuit(manager: Connection, close: (() => Promise<void>) | undefined): Promise<never> {
  try {
    await close?.();
  } catch (error) {
    await manager.send({ type: 'problem', message: describeThrown(error) });
  }
  await manager.send({ type: 'closed' });
  return exit();
}
