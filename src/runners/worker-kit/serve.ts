import { inspect } from 'node:util';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { FileEnd, FileToRun, Ready } from '../../protocol/worker.ts';
import { drains } from './event-loop.ts';
import { connectToManager, linkTarget, type Link } from './link.ts';

const exit = process.exit.bind(process);

/** How long a host waits for what its teardown left open. */
const HOST_GRACE_MS = 500;

export interface WarmWorker extends Pick<Ready, 'order'> {
  /** Tests may be returned, or sent earlier with `link.sendTests`. */
  run: (file: FileToRun) => Promise<FileEnd & { tests?: TestResult[] }>;
  /** After the last file. A throw fails the run. */
  close?: () => Promise<void>;
}

export interface SetUp extends Pick<Ready, 'data'> {
  tearDown?: () => Promise<void>;
  /** The framework would call `process.exit(0)` after its teardown. */
  forcesExit?: boolean;
}

export function describeThrown(error: unknown): string {
  return error instanceof GorgonError ? explain(error) : inspect(error);
}

/** A worker process's whole life. A throw from `start` means that the framework cannot run here. */
export async function serveWorker(start: (link: Link) => Promise<WarmWorker>): Promise<never> {
  const link = await connectToManager(linkTarget());
  const worker = await startOrQuit(link, start);
  await link.send({ type: 'ready', order: worker.order });
  for (let order = await link.next(); order.type === 'run'; order = await link.next()) {
    const { tests = [], ...end } = await worker
      .run(order)
      .catch((error: unknown): Awaited<ReturnType<WarmWorker['run']>> => ({
        errors: [describeThrown(error)],
        replace: true,
      }));
    await link.sendTests(tests);
    await link.send({ type: 'done', ...end });
  }
  return closeAndQuit(link, worker.close);
}

/**
 * A host process's whole life, for a host that only sets up and tears down. Variables that `setUp`
 * changed reach every worker.
 */
export async function serveHost(setUp: (link: Link) => Promise<SetUp>): Promise<never> {
  const link = await connectToManager(linkTarget());
  const before = { ...process.env };
  const { data, tearDown, forcesExit } = await startOrQuit(link, setUp);
  const env: Record<string, string> = {};
  for (const [name, value] of Object.entries(process.env)) {
    if (value !== undefined && value !== before[name]) env[name] = value;
  }
  await link.send({ type: 'ready', env, data });
  await link.next();
  return closeHost(link, { tearDown, forcesExit });
}

/** What set-up and teardown left running may still throw, or set the exit code. */
export function closeHost(link: Link, { tearDown, forcesExit }: SetUp): Promise<never> {
  return closeAndQuit(link, async () => {
    await tearDown?.();
    link.unref();
    if (forcesExit) process.exitCode = 0;
    else await drains(HOST_GRACE_MS);
  });
}

export async function startOrQuit<T>(link: Link, start: (link: Link) => Promise<T>): Promise<T> {
  try {
    return await start(link);
  } catch (error) {
    await link.send({ type: 'fatal', message: describeThrown(error) });
    return exit(1);
  }
}

/** The process ends with the code that the project gave it, which the manager judges. */
async function closeAndQuit(link: Link, close: (() => Promise<void>) | undefined): Promise<never> {
  try {
    await close?.();
  } catch (error) {
    await link.send({ type: 'problem', message: describeThrown(error) });
  }
  await link.send({ type: 'closed' });
  return exit();
}
