// A standby's own side. It is started as `node <the runner's standby> <entry> <arguments>`.
import { Socket } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { within } from '../../base/async/async.ts';
import { TRACE_VARIABLE } from '../../protocol/trace.ts';
import { observer } from '../trace/handle.ts';
import { ORDER_FD, type Order } from './order.ts';

/** A number is a pause in milliseconds, before steps that are worth it only in a long wait. */
export type Step = (() => unknown) | number;

/**
 * Does the steps, until its order comes. They may load the framework, and nothing of the project. Then the
 * process is as if it had been started as `node <entry> <arguments>` in the order's environment.
 */
export async function standBy(stepsFor: (entry: string) => Step[]): Promise<void> {
  const argv = process.argv.toSpliced(1, 1);
  const [, entry = ''] = argv;
  let text = '';
  const orders = new Socket({ fd: ORDER_FD }).setEncoding('utf8').on('data', (chunk) => (text += chunk));
  // An error means that Gorgon has gone. It ends in `close`, with no order.
  const closed = new Promise((resolve) => orders.on('error', () => (text = '')).on('close', resolve));
  for (const step of stepsFor(entry)) {
    await setImmediate();
    if (text !== '' || !orders.readable) break;
    try {
      await (typeof step === 'number' ? within(step, closed) : step());
    } catch {
      // The entry loads what it needs again, and reports the failure.
    }
  }
  await closed;
  if (text === '') process.exit(0);
  const { args, env } = JSON.parse(text) as Order;
  for (const [name, value] of Object.entries(env)) {
    if (value === null) delete process.env[name];
    else process.env[name] = value;
  }
  const folder = env[TRACE_VARIABLE];
  if (folder) observer()?.writesTo(folder);
  process.argv.splice(0, Infinity, ...argv, ...args);
  await import(pathToFileURL(entry).href);
}
