import { inspect } from 'node:util';
import { explain, GorgonError } from '../../errors/gorgon-error.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { FileEnd, FileToRun, Ready } from '../../protocol/worker.ts';
import { connectToManager, linkTarget, type Link } from './link.ts';

const exit = process.exit.bind(process);

export interface WarmWorker {
  /** Tests may be returned, or sent earlier with `link.sendTests`. */
  run: (file: FileToRun) => Promise<FileEnd & { tests?: TestResult[] }>;
  /** After the last file. A throw fails the run. */
  close?: () => Promise<void>;
}

export function describeThrown(error: unknown): string {
  return error instanceof GorgonError ? explain(error) : inspect(error);
}

/** A worker process's whole life. A throw from `start` means that the framework cannot run here. */
export async function serveWorker(start: (link: Link) => Promise<WarmWorker>): Promise<never> {
  const link = await connectToManager(linkTarget());
  const worker = await startOrQuit(link, start);
  await link.send({ type: 'ready' });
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
export async function serveHost(
  setUp: (link: Link) => Promise<Pick<Ready, 'data'> & { tearDown?: () => Promise<void> }>,
): Promise<never> {
  const link = await connectToManager(linkTarget());
  const before = { ...process.env };
  const { data, tearDown } = await startOrQuit(link, setUp);
  const env: Record<string, string> = {};
  for (const [name, value] of Object.entries(process.env)) {
    if (value !== undefined && value !== before[name]) env[name] = value;
  }
  await link.send({ type: 'ready', env, data });
  await link.next();
  return closeAndQuit(link, tearDown);
}

export async function startOrQuit<T>(link: Link, start: (link: Link) => Promise<T>): Promise<T> {
  try {
    return await start(link);
  } catch (error) {
    await link.send({ type: 'fatal', message: describeThrown(error) });
    return exit(1);
  }
}

export async function closeAndQuit(link: Link, close: (() => Promise<void>) | undefined): Promise<never> {
  try {
    await close?.();
  } catch (error) {
    await link.send({ type: 'problem', message: describeThrown(error) });
  }
  await link.send({ type: 'closed' });
  return exit(0);
}
