import { deferred, ignore, onAbort } from '../base/async/async.ts';
import type { Logger, LogLevel } from '../base/log/logger.ts';
import { connectInBackground } from '../broker/amqp/amqp.ts';
import { logConnectionChanges } from '../broker/messaging.ts';
import {
  JobStop,
  stopJob,
  toManager,
  type Assignment,
  type FromManager,
  type SlotGrant,
  type SlotLease,
  type ToManager,
} from '../protocol/manager.ts';
import { TIMING } from '../protocol/timing.ts';
import { managerOn } from './manager.ts';

const BUSY_NEWS_MS = 50;

/** The life of a manager that a listener forked. The broker's password comes over the IPC channel. */
export async function serveListener(): Promise<void> {
  const tell = (message: FromManager): Promise<void> =>
    new Promise((resolve) => process.send?.(message, () => resolve()));
  const stop = new AbortController();
  const called = deferred<Extract<ToManager, { type: 'connect' }> | undefined>();
  const assigned = deferred<Assignment | undefined>();
  const givenUp = deferred();
  let onSlots: (order: SlotGrant) => void = ignore;
  process.on('message', (raw) => {
    const order = toManager.parse(raw);
    if (order.type === 'connect') called.resolve(order);
    else if (order.type === 'assign') assigned.resolve(order.assignment);
    else if (order.type === 'slots') onSlots(order.order);
    else if (order.type === 'stop') stopJob(stop, order.hurry);
    else {
      stopJob(stop, true);
      givenUp.resolve();
    }
  });
  // The listener has died.
  process.on('disconnect', () => stop.abort(new JobStop(true)));
  // A supervisor signals the whole group; how the job ends is for the listener to say.
  process.on('SIGTERM', ignore);
  onAbort(stop.signal, () => [called, assigned].forEach(({ resolve }) => resolve(undefined)));
  const order = await called.promise;
  if (!order) return;

  const at =
    (level: LogLevel) =>
    (fields: object, message: string): void =>
      void tell({ type: 'log', level, fields: { ...fields }, message });
  const debug = order.debug ? at('debug') : ignore;
  const logger: Logger = { debug, info: debug, warn: at('warn'), error: at('error') };
  const broker = connectInBackground(order.connection);
  const assignment = await assigned.promise;
  if (!assignment) return broker.close();
  logConnectionChanges(broker, logger);
  // Without the broker, only the listener can tell the originator why.
  const tellConnection = (): void => void tell({ type: 'broker', connection: broker.state() });
  tellConnection();
  broker.watch(tellConnection);
  void givenUp.promise.then(broker.close);
  let busy = 0;
  const pulse = (): void => void tell({ type: 'pulse', busy });
  const pulsing = setInterval(pulse, TIMING.status);
  // The first busy slot is told of at once: its file may kill this process.
  let soon: NodeJS.Timeout | undefined;
  const onBusy = (slots: number): void => {
    const was = busy;
    busy = slots;
    if (was === 0 && slots > 0) pulse();
    else if (slots !== was) soon ??= setTimeout(() => ((soon = undefined), pulse()), BUSY_NEWS_MS);
  };
  const lease: SlotLease = {
    watch(onOrder) {
      onSlots = onOrder;
      void tell({ type: 'borrow' });
    },
    release: (slot) => void tell({ type: 'release', slot }),
  };
  const end = await managerOn(broker, logger)(assignment, {
    env: process.env,
    signal: stop.signal,
    lease,
    onBusy,
  });
  if (end.type !== 'died') await tell({ type: 'ended', end });
  await broker.close();
  clearInterval(pulsing);
}
