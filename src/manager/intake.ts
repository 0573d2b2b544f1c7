import { aborted, ignore } from '../base/async/async.ts';
import type { Logger } from '../base/log/logger.ts';
import type { Broker, Consumers, Delivery } from '../broker/broker.ts';
import { decodeOrLog, oneAtATime } from '../broker/messaging.ts';
import { decode, type Envelope } from '../protocol/codec.ts';
import type { Task } from '../protocol/job.ts';
import { JobStop, type Assignment, type SlotLease } from '../protocol/manager.ts';
import { toListener, work } from '../protocol/messages.ts';
import { addresses } from '../protocol/names.ts';
import type { Backlog } from './backlog.ts';
import type { Replies } from './replies/replies.ts';
import { withTurn, type LocalTask } from './turns.ts';

interface IntakeOptions {
  assignment: Assignment;
  broker: Broker;
  logger: Logger;
  replies: Replies;
  backlog: Backlog;
  lease: SlotLease;
  onBusy: (slots: number) => void;
  /** The intake aborts it when the originator ends the job, and closes when it aborts for any reason. */
  working: AbortController;
}

export interface Intake {
  /** Tells the originator which attempts are here, and whether there is room for more. */
  sendStatus: () => void;
  /** Resolves once its consumers have closed. That can wait for a broker that is away. */
  closed: Promise<unknown>;
}

/**
 * Fills the backlog from the job's file queue, with one consumer for each slot that it can use, and with work
 * sent straight here.
 */
export async function openIntake(options: IntakeOptions): Promise<Intake> {
  const { assignment, broker, logger, replies, backlog, lease, onBusy, working } = options;
  const { job, clusterId, listener } = assignment;
  const { signal } = working;

  // A suite's files are neighbours in the queue. While those of a serial suite come, a second consumer would
  // only hold one that another listener could run.
  let serialComes = job.suites.some(({ serial }) => serial);
  const consumers = (): number => Math.min(backlog.slots, serialComes ? 1 : Infinity);
  const withTurns = (tasks: Task[]): LocalTask[] => tasks.map((task) => withTurn(job, task));
  let files: Consumers | undefined;
  let fileQueue = job.fileQueue;
  function consumeFiles(count: number): void {
    // The old queue is lost, and so nothing that it delivered needs an acknowledgement.
    void files?.close();
    const queue = { name: fileQueue, address: addresses.files(job.id) };
    files = broker.consume(queue, { consumers: count, prefetch: 1 }, take);
  }
  function follow(announced = fileQueue): void {
    if (announced === fileQueue || signal.aborted) return;
    fileQueue = announced;
    if (files) consumeFiles(consumers());
  }
  // The broker may double a message, and the second run would hold no lock.
  const assigned = new Set<string>();
  function takeAssigned(all: Task[]): void {
    const tasks = all.filter(({ file, attempt }) => !assigned.has(`${file} ${attempt}`));
    for (const { file, attempt } of tasks) assigned.add(`${file} ${attempt}`);
    if (tasks.length > 0) backlog.add({ tasks: withTurns(tasks) });
  }
  // Its listener hears the same addresses, and logs what can't be read.
  function hear(envelope: Envelope): void {
    const order = decode(toListener, envelope);
    if (!order.ok || order.message.job !== job.id) return;
    if (order.message.type === 'announce') follow(order.message.fileQueue);
    if (order.message.type === 'work') takeAssigned(order.message.tasks);
    if (order.message.type === 'end') working.abort(new JobStop(order.message.hurry));
    onBusy(backlog.busy);
  }
  function take(delivery: Delivery): void {
    const batch = decodeOrLog(work, delivery, logger);
    if (batch?.job !== job.id) return delivery.ack();
    if (delivery.redelivered) {
      // Whether it goes out again is for the ledger to decide: it may be what killed its last manager.
      // Saying so fails only once the job has stopped here, and the broker then gives it to another.
      return void Promise.all(batch.tasks.map(replies.returned)).then(delivery.ack, ignore);
    }
    const tasks = withTurns(batch.tasks);
    serialComes = Boolean(tasks.at(-1)?.serial);
    files?.resize(consumers());
    backlog.add({ tasks, ack: delivery.ack });
    onBusy(backlog.busy);
  }
  const sendStatus = oneAtATime(() =>
    replies.status({
      open: backlog.open,
      slots: backlog.slots,
      hungry: backlog.held < consumers() && !signal.aborted,
    }),
  );

  // Slots start their workers while the broker connects. The first status waits until work can be heard.
  let isGranted = false;
  lease.watch((grant) => {
    isGranted = true;
    backlog.resize(grant);
    if (files && !signal.aborted) sendStatus();
    files?.resize(consumers());
  });
  // Subscribing fails only when the job is stopped first.
  const inbox = await broker
    .subscribe([addresses.cluster(clusterId), addresses.direct(listener.id)], hear, signal)
    .catch(ignore);
  if (inbox) consumeFiles(consumers());
  if (inbox && isGranted && !signal.aborted) sendStatus();
  return { sendStatus, closed: aborted(signal).then(() => Promise.all([files?.close(), inbox?.close()])) };
}
