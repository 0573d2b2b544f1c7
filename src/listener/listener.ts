import { v4 as uuid } from 'uuid';
import type { Broker } from '../broker/broker.ts';
import { oneAtATime, read } from '../broker/messaging.ts';
import type { Logger } from '../logging/logger.ts';
import { ownVersion } from '../own-package/own-package.ts';
import { encode, PROTOCOL_VERSION, type Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { JobStop } from '../protocol/manager.ts';
import { toListener, type Reply } from '../protocol/messages.ts';
import { addresses } from '../protocol/names.ts';
import { encodePing, ping, PING_VERSION } from '../protocol/ping.ts';
import { TIMING } from '../protocol/timing.ts';
import { deferred, ignore, onAbort, repeat } from '../waiting/waiting.ts';
import { JobBoard, type Posting } from './job-board.ts';
import { runJob, type JobRunner } from './run-job.ts';

export interface Listening extends JobRunner {
  broker: Broker;
  logger: Logger;
  /** Stops the running job and ends the listening. */
  signal: AbortSignal;
}

/** Serves a cluster's jobs, one at a time, and answers pings all the while. */
export async function listen(options: Listening): Promise<void> {
  const { broker, logger, signal, clusterId, name, slots } = options;
  const id = uuid();
  const version = ownVersion();
  const board = new JobBoard();
  const send = (to: Address, envelope: Envelope): Promise<void> =>
    broker.publish(to, envelope, signal).catch(ignore);
  const reply = (job: string, message: Reply): Promise<void> => send(addresses.replies(job), encode(message));
  let running: { posting: Posting; done: Promise<void> } | undefined;
  let busy = 0;

  function startNext(): void {
    const posting = running || signal.aborted ? undefined : board.next();
    if (!posting?.job) return;
    posting.state = 'running';
    logger.info({ job: posting.id, owner: posting.owner }, 'job started');
    const context = {
      ...options,
      id,
      signal: posting.stop.signal,
      onBusy: (now: number): void => void (busy = now),
    };
    const done = runJob(posting.job, context).then(() => {
      logger.info({ job: posting.id }, 'job ended');
      board.retire(posting);
      running = undefined;
      busy = 0;
      startNext();
    });
    running = { posting, done };
  }

  const tellWaiting = oneAtATime(() => {
    const detail = running && `behind ${running.posting.owner}`;
    return Promise.all(
      board
        .all('waiting')
        .map((posting) => reply(posting.id, { type: 'preparing', listener: id, phase: 'queued', detail })),
    );
  });

  function hear(envelope: Envelope): void {
    const message = read(toListener, envelope, logger);
    if (message?.type === 'end') board.ended(message.job, message.hurry);
    if (message?.type === 'job') board.defined(message.job, message.challenge);
    const posting = message?.type === 'announce' ? board.announced(message.job, message.owner) : undefined;
    if (posting?.state === 'claimed') {
      void reply(posting.id, {
        type: 'claim',
        listener: id,
        challenge: posting.challenge,
        name,
        slots,
        nodeVersion: process.versions.node,
      });
    }
    startNext();
  }

  function answerPing(envelope: Envelope): void {
    const asker = read(ping, envelope, logger, PING_VERSION)?.asker;
    if (!asker) return;
    const machine = {
      platform: `${process.platform}-${process.arch}`,
      node: process.versions.node,
      tags: [],
    };
    void send(
      addresses.pong(asker),
      encodePing({ type: 'pong', id, name, version, protocol: PROTOCOL_VERSION, slots, busy, ...machine }),
    );
  }

  const inboxes = await Promise.all([
    broker.subscribe([addresses.cluster(clusterId), addresses.direct(id)], hear, signal).catch(ignore),
    broker.subscribe([addresses.ping(clusterId)], answerPing, signal).catch(ignore),
  ]);
  if (!signal.aborted) logger.info({ name, cluster: clusterId, slots, version }, 'listening');
  void send(addresses.originators(clusterId), encode({ type: 'wake' }));
  repeat(TIMING.status, signal, () => {
    for (const posting of board.age(TIMING.status))
      logger.warn({ job: posting.id }, 'the originator has fallen silent');
    tellWaiting();
  });

  const stopped = deferred();
  onAbort(signal, stopped.resolve);
  await stopped.promise;
  running?.posting.stop.abort(new JobStop(true));
  await Promise.all([running?.done, ...inboxes.map(async (inbox) => inbox?.close())]);
}
