import { setMaxListeners } from 'node:events';
import { rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { deferred, ignore, onAbort, repeat, within } from '../base/async/async.ts';
import { explain } from '../base/errors/gorgon-error.ts';
import type { Logger } from '../base/log/logger.ts';
import { endTree } from '../base/process/end-tree.ts';
import { newMarker, MARKER_VARIABLE } from '../base/process/environment.ts';
import { makeScratch } from '../base/process/scratch.ts';
import type { Broker, Delivery } from '../broker/broker.ts';
import { oneAtATime, read } from '../broker/messaging.ts';
import { decode, type Envelope } from '../protocol/codec.ts';
import type { Task } from '../protocol/job.ts';
import {
  isHurried,
  JobStop,
  type Assignment,
  type ManagerEnd,
  type RunManager,
} from '../protocol/manager.ts';
import { toListener, work } from '../protocol/messages.ts';
import { addresses } from '../protocol/names.ts';
import { TIMING } from '../protocol/timing.ts';
import { RUNNERS } from '../runners/registry.ts';
import { Backlog } from './backlog.ts';
import { openSwitchboard } from './pool/ipc-server.ts';
import { Crew } from './pool/worker-pool.ts';
import { repliesFor } from './replies/replies.ts';
import { Slot } from './slot.ts';
import { Sender } from './upload/artifact-uploader.ts';

/** For teardown after a cancel: first the workers', then the hosts'. */
const HURRIED_TEARDOWN_MS = 5000;
/** A clean-up callback may have to boot an application to drop its database. */
const HURRIED_CALLBACK_MS = 15_000;
/** How long the last messages wait for a broker that is away. */
const LAST_WORDS_MS = 20_000;

/** The manager: takes a job's files from the broker and runs them on this machine's slots. */
export function managerOn(broker: Broker, logger: Logger): RunManager {
  return async (assignment, context) => {
    const marker = newMarker(context.env[MARKER_VARIABLE]);
    let scratch: string;
    try {
      // Should this process be killed, whoever gave it its marker cleans up.
      scratch = makeScratch(context.env[MARKER_VARIABLE] ?? marker);
    } catch (error) {
      return { type: 'failed', reason: `Cannot make a temporary folder: ${explain(error)}` };
    }
    try {
      return await manage({ ...context, broker, logger, assignment, marker, scratch });
    } finally {
      await Promise.allSettled([rm(scratch, { recursive: true, force: true }), rmdir(assignment.logFolder)]);
    }
  };
}

type Management = Parameters<RunManager>[1] & {
  broker: Broker;
  logger: Logger;
  assignment: Assignment;
  marker: string;
  scratch: string;
};

async function manage(options: Management): Promise<ManagerEnd> {
  const { broker, logger, assignment, marker, scratch, env } = options;
  const { job, clusterId, listener } = assignment;
  const [working, alive] = [new AbortController(), new AbortController()];
  const { signal } = working;
  setMaxListeners(0, signal, alive.signal);
  const stopped = deferred();
  onAbort(signal, stopped.resolve);
  const release = onAbort(options.signal, () => working.abort(options.signal.reason));

  const replies = repliesFor(broker, assignment, logger, { working: signal, alive: alive.signal });
  const switchboard = await openSwitchboard(join(scratch, 'socket'), logger);
  const sender = new Sender(assignment, replies, scratch);
  const crew = new Crew({
    assignment,
    switchboard,
    sender,
    scratch,
    marker,
    env,
    signal,
    tell: replies.aside,
  });
  let failure: string | undefined;
  let warmUps = job.headStart ?? 0;
  const backlog = new Backlog({
    signal,
    newSlot(id) {
      const slot = new Slot(id, { assignment, crew, replies, sender, signal });
      if (warmUps-- > 0) slot.warmUp();
      return slot;
    },
    release: (slot) => slot.retire(crew.limitMs).then(() => options.loan.release(slot.id)),
    giveBack: (task) => replies.interrupted(task, { reason: 'It has no slot.', suspect: false }),
    onFailure(error) {
      failure = explain(error);
      working.abort(new JobStop(false));
    },
  });

  function markAlone(task: Task): Task {
    const suite = job.suites[task.suite];
    const runner = RUNNERS.find(({ name }) => name === suite?.runner);
    return suite && runner?.runsAlone?.(suite, task.project) ? { ...task, alone: true } : task;
  }
  // Its listener hears the same addresses, and logs what can't be read.
  function hear(envelope: Envelope): void {
    const order = decode(toListener, envelope);
    if (!order.ok || order.message.job !== job.id) return;
    if (order.message.type === 'work') backlog.add({ tasks: order.message.tasks.map(markAlone) });
    if (order.message.type === 'end') working.abort(new JobStop(order.message.hurry));
    options.onBusy(backlog.busy);
  }
  function take(delivery: Delivery): void {
    const batch = read(work, delivery, logger);
    if (batch?.job !== job.id) return delivery.ack();
    // Whether it goes out again is for the ledger to decide: it may be what killed its last manager.
    if (delivery.redelivered)
      return void Promise.all(batch.tasks.map(replies.returned)).then(delivery.ack, ignore);
    backlog.add({ tasks: batch.tasks.map(markAlone), ack: delivery.ack });
    options.onBusy(backlog.busy);
  }
  const sendStatus = oneAtATime(() =>
    replies.status({ open: backlog.open, slots: backlog.slots, hungry: backlog.hungry && !signal.aborted }),
  );

  const inbox = await broker
    .subscribe([addresses.cluster(clusterId), addresses.direct(listener.id)], hear, signal)
    .catch(ignore);
  const fileQueue = { name: job.fileQueue, address: addresses.files(job.id) };
  const files = inbox && broker.consume(fileQueue, { consumers: 0, prefetch: 1 }, take);
  options.loan.watch((order) => {
    backlog.resize(order);
    if (files && !signal.aborted) sendStatus();
    files?.resize(backlog.slots);
  });
  repeat(TIMING.status, alive.signal, () => {
    sendStatus();
    options.onBusy(backlog.busy);
    crew.trimLogs();
  });

  await stopped.promise;
  release();
  // Said at once, so that its files move on while it tears down.
  const failed = failure === undefined ? undefined : replies.failed(failure).catch(ignore);
  const closed = Promise.all([files?.close(), inbox?.close(), failed]);
  const hurriedMs = job.callbacks ? HURRIED_CALLBACK_MS : HURRIED_TEARDOWN_MS;
  const limitMs = isHurried(signal) ? hurriedMs : crew.limitMs;
  const slots = await backlog.drained();
  await Promise.all(slots.map((slot) => slot.stop(limitMs)));
  await crew.stopHosts(limitMs);
  await endTree({ marker });
  switchboard.close();
  await within(isHurried(signal) ? HURRIED_TEARDOWN_MS : Infinity, sender.sweep(true));
  await within(LAST_WORDS_MS, Promise.all([closed, replies.left().catch(ignore)]));
  alive.abort();
  return failure === undefined ? { type: 'stopped' } : { type: 'failed', reason: failure };
}
