import { setMaxListeners } from 'node:events';
import { deferred, ignore, onAbort, repeat } from '../../base/async/async.ts';
import { explain, type FaultKind } from '../../base/errors/gorgon-error.ts';
import type { Logger } from '../../base/log/logger.ts';
import type { Broker, Delivery } from '../../broker/broker.ts';
import { oneAtATime, read } from '../../broker/messaging.ts';
import { bytesOf, unbundle, type Envelope } from '../../protocol/codec.ts';
import type { RunEvent, RunSummary } from '../../protocol/events.ts';
import type { Job } from '../../protocol/job.ts';
import { reply, type Reply } from '../../protocol/messages.ts';
import { queues } from '../../protocol/names.ts';
import { TIMING } from '../../protocol/timing.ts';
import type { Arrivals } from '../artifacts/artifact-store.ts';
import { step, summarise } from '../ledger/ledger.ts';
import { createLedger, type Command, type LedgerEvent, type Rules } from '../ledger/state.ts';
import type { PlannedFile } from '../plan/plan.ts';
import { startClock } from './clock.ts';
import { nodeVersionWarning, watchCluster, watchLink } from './cluster-watch.ts';
import { JobChannel } from './job-channel.ts';
import { profileOf } from './job-status.ts';
import { Collector } from './result-collector.ts';

const REPLY_PREFETCH = 500;
const RENEW_MS = 10_000;
/** A cancel does not wait longer than this for a broker that is away. */
const CANCEL_MS = 20_000;

export interface Conduct {
  broker: Broker;
  clusterId: string;
  job: Job;
  files: PlannedFile[];
  rules: Rules;
  priority: number;
  /** The replies that came during a head start. */
  early?: Delivery[];
  arrivals: Arrivals;
  logger: Logger;
  /** Cancels the run. */
  signal: AbortSignal;
  /** Since the run began. */
  elapsedMs: () => number;
  emit: (event: RunEvent) => void;
  /** Takes clean-up that is under way. The verdict need not wait for it, but closing the broker must. */
  later: (work: Promise<unknown>) => void;
}

export interface Outcome {
  summary: RunSummary;
  /** Of the summary's error. */
  kind?: FaultKind;
  /** Of the listeners that ran a file. */
  slots?: number;
}

/** Runs a planned job: replies and ticks go into the ledger, and its commands go out. */
export async function conduct(options: Conduct): Promise<Outcome> {
  const { broker, clusterId, job, files, logger, emit } = options;
  const over = new AbortController();
  const { signal } = over;
  setMaxListeners(0, signal);
  const closed = deferred();
  const ledger = createLedger(
    files.map((file) => file.name),
    options.rules,
  );
  const profile = profileOf(job, ledger, options.priority);
  const channel = new JobChannel(broker, job, files, clusterId, profile.announcement, signal);
  const collector = new Collector();
  const warned = new Set<string>();
  const warn = (message: string | undefined): void => {
    if (message && !warned.has(message)) emit({ type: 'notice', level: 'warning', message });
    if (message) warned.add(message);
  };

  function obey(command: Command): void {
    switch (command.type) {
      case 'enqueue':
        return channel.enqueue(command.attempts);
      case 'purge':
        logger.warn({}, 'the file queue has lost work; filling it again');
        return channel.purge();
      case 'assign':
        return channel.assign(command.listener, command.attempt, command.alone);
      case 'admit':
        return channel.admit(command.listener, command.challenge);
      case 'dismiss':
        return channel.dismiss(command.listener);
      case 'end':
        return channel.end(command.hurry);
      case 'report':
        return emit(command.event);
      case 'close':
        return closed.resolve();
    }
  }
  const feed = (event: WithoutTime<LedgerEvent>): void =>
    step(ledger, { atMs: options.elapsedMs(), ...event }).forEach(obey);

  const renew = oneAtATime(() => channel.declare().then(channel.announce));
  const lastTrouble = watchLink(broker, emit, signal, renew);
  const echo = startClock({
    broker,
    replies: job.replies,
    signal,
    onTick: (elapsedMs) => feed({ type: 'tick', elapsedMs }),
    onSilence() {
      const reason = `The broker has carried nothing for ${TIMING.brokerPatience / 1000} s${lastTrouble()}.\nCheck RabbitMQ and the network, or run here with --local.`;
      feed({ type: 'abort', reason, kind: 'other' });
      feed({ type: 'abandon' });
    },
  });

  function takeParcels(message: Reply, bytes: Buffer): boolean {
    try {
      return options.arrivals.hear(message, bytes);
    } catch (error) {
      const reason = `Cannot store what listeners send: ${explain(error)}\nMake room, or set TMPDIR to a folder on a larger disk.`;
      feed({ type: 'abort', reason, kind: 'other' });
      return false;
    }
  }

  function receive(delivery: Delivery): void {
    delivery.ack();
    unbundle(delivery).forEach(hear);
  }

  function hear(envelope: Envelope): void {
    const message = read(reply, envelope, logger);
    if (!message) return;
    if (!takeParcels(message, bytesOf(envelope)) || message.type === 'chunk' || message.type === 'swept')
      return;
    if (message.type === 'tick') return echo(message.count);
    if (message.type === 'tests') return collector.add(message);
    if (message.type === 'started' || message.type === 'reorder') channel.started();
    if (message.type === 'claim') warn(nodeVersionWarning(message, job));
    const event = message.type === 'finished' ? collector.complete(message) : message;
    if (event) feed(event);
  }

  const cancel = (by?: string): void => {
    if (ledger.ending?.why === 'cancelled') return;
    feed({ type: 'cancel', by });
    repeat(CANCEL_MS, signal, () => feed({ type: 'abandon' }));
  };
  const release = onAbort(options.signal, () => cancel());
  const begun = Promise.all([
    channel.declare(),
    watchCluster({
      ...options,
      signal,
      warn,
      onWake: channel.announce,
      onCancel: cancel,
      status: profile.status,
    }),
  ]).then(() => {
    options.early?.forEach(receive);
    const replies = broker.consume(
      { name: queues.replies(job.id), address: job.replies },
      { consumers: 1, prefetch: REPLY_PREFETCH },
      receive,
    );
    channel.announce();
    feed({ type: 'begin' });
    repeat(TIMING.announce, signal, channel.announce);
    repeat(RENEW_MS, signal, renew);
    return replies;
  });
  const replies = begun.catch(ignore);

  await closed.promise;
  release();
  over.abort();
  options.later(Promise.all([replies.then((subscription) => subscription?.close()), channel.remove()]));
  return {
    summary: summarise(ledger),
    slots: [...ledger.listeners.values()].reduce((sum, { proven, slots }) => sum + (proven ? slots : 0), 0),
    kind: ledger.ending?.why === 'error' ? ledger.ending.kind : undefined,
  };
}

type WithoutTime<Event> = Event extends unknown ? Omit<Event, 'atMs'> : never;
