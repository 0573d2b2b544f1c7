// Runs a planned job on the broker. Listeners' replies and the clock's ticks go into the ledger, which decides
// everything, and its commands go out through job-channel.ts.
import { setMaxListeners } from 'node:events';
import { deferred, ignore, onAbort, repeat } from '../../base/async/async.ts';
import { explain, type FaultKind } from '../../base/errors/gorgon-error.ts';
import type { Logger } from '../../base/log/logger.ts';
import type { Broker, Delivery } from '../../broker/broker.ts';
import { decodeOrLog, oneAtATime } from '../../broker/messaging.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { bytesOf, unbatch, type Envelope } from '../../protocol/codec.ts';
import { notifier, type RunEvent, type RunSummary } from '../../protocol/events.ts';
import type { Job } from '../../protocol/job.ts';
import { nameInRun } from '../../protocol/listener-names.ts';
import type { Machine } from '../../protocol/machine.ts';
import { reply, type Reply, type ReplyOf } from '../../protocol/messages.ts';
import { queues } from '../../protocol/names.ts';
import { TIMING } from '../../protocol/timing.ts';
import type { ArtifactStore } from '../artifacts/artifact-store.ts';
import type { TraceCollector } from '../cache/trace-collector.ts';
import { step, summarise } from '../ledger/ledger.ts';
import { createLedger } from '../ledger/create.ts';
import type { Rules } from '../ledger/rules.ts';
import type { Command, LedgerEvent } from '../ledger/state.ts';
import type { PlannedFile } from '../plan/plan.ts';
import { startClock } from './clock.ts';
import { watchCluster, watchConnection } from './cluster-watch.ts';
import { JobChannel } from './job-channel.ts';
import { describeJob } from './job-status.ts';
import { ResultCollector } from './result-collector.ts';

const REPLY_PREFETCH = 500;
const RENEW_MS = 10_000;
/** A cancel does not wait longer than this for a broker that is away. */
const CANCEL_MS = 20_000;

export interface DispatchRequest {
  job: Job;
  files: PlannedFile[];
  rules: Rules;
  settings: Pick<ProjectSettings, 'clusterId' | 'priority'>;
  broker: Broker;
  /** The replies that came while the job was prewarmed. */
  earlyReplies: Delivery[];
  artifacts: ArtifactStore;
  /** Present when the cache is on. */
  traces: TraceCollector | undefined;
  /** For a job with `describe`. */
  onMachine?: (listener: string, machine: Machine) => void;
  logger: Logger;
  /** Cancels the job. */
  signal: AbortSignal;
  emit: (event: RunEvent) => void;
  /** The time since the run began. */
  elapsedMs: () => number;
}

export interface Dispatched {
  summary: RunSummary;
  /** The kind of the summary's error. */
  kind?: FaultKind;
  /** How many files could run at once, on the listeners that ran any. */
  slots: number;
  /** The verdict need not wait for this, but closing the broker must. */
  queuesRemoved: Promise<unknown>;
}

export async function dispatchJob(options: DispatchRequest): Promise<Dispatched> {
  const { broker, job, files, logger, emit } = options;
  const { clusterId, priority } = options.settings;
  const over = new AbortController();
  const { signal } = over;
  setMaxListeners(0, signal);
  const closed = deferred();
  const ledger = createLedger(
    files.map((file) => file.name),
    options.rules,
  );
  const { announcement, status } = describeJob(job, ledger, files, priority);
  const channel = new JobChannel(broker, job, files, clusterId, announcement, signal);
  const collector = new ResultCollector();
  const notify = notifier(emit);
  const warned = new Set<string>();
  const warn = (message: string | undefined): void => {
    if (message && !warned.has(message)) notify('warning', message);
    if (message) warned.add(message);
  };

  function carryOut(command: Command): void {
    switch (command.type) {
      case 'enqueue':
        return channel.enqueue(command.attempts);
      case 'purge':
        logger.warn({}, 'the file queue has lost work; filling it again');
        return channel.purge();
      case 'assign':
        return channel.assign(command.listener, command.attempt, command.alone);
      case 'admit':
        return channel.admit(command.listener, command.challenge, command.name);
      case 'dismiss':
        return channel.dismiss(command.listener);
      case 'end':
        return channel.end(command.force);
      case 'report':
        return emit(command.event);
      case 'close':
        return closed.resolve();
    }
  }
  const feed = (event: WithoutTime<LedgerEvent>): void =>
    step(ledger, { atMs: options.elapsedMs(), ...event }).forEach(carryOut);

  const renew = oneAtATime(() => channel.declare().then(channel.announce));
  const giveUp = (reason: string): void => {
    feed({ type: 'abort', reason, kind: 'other' });
    feed({ type: 'abandon' });
  };
  watchConnection({ broker, notify, signal, hasBegun: () => channel.hasBegun, onUp: renew, giveUp });
  const echo = startClock({
    broker,
    replies: job.replies,
    signal,
    onTick: (elapsedMs) => feed({ type: 'tick', elapsedMs }),
    onSilence: giveUp,
  });

  function storeArtifacts(message: Reply, bytes: Buffer): boolean {
    try {
      return options.artifacts.hear(message, bytes);
    } catch (error) {
      const reason = `Cannot store what listeners send: ${explain(error)}\nMake room, or set TMPDIR to a folder on a larger disk.`;
      feed({ type: 'abort', reason, kind: 'other' });
      return false;
    }
  }

  function distinctName(claim: ReplyOf<'claim'>): string {
    const name = nameInRun(claim);
    if (name !== claim.name)
      warn(
        `Another listener joined as ${claim.name}, so this one is called ${name}.\nUnless it has only restarted, give each its own "name" in gorgon_listener.json.`,
      );
    return name;
  }

  function receive(delivery: Delivery): void {
    delivery.ack();
    unbatch(delivery).forEach(hear);
  }

  function hear(envelope: Envelope): void {
    const message = decodeOrLog(reply, envelope, logger);
    if (!message) return;
    if (message.type === 'claim') message.name = distinctName(message);
    if (!storeArtifacts(message, bytesOf(envelope)) || message.type === 'chunk' || message.type === 'swept')
      return;
    options.traces?.hear(message, bytesOf(envelope));
    if (message.type === 'inputs') return;
    if (message.type === 'machine')
      return options.onMachine?.(ledger.listeners.get(message.listener)?.name ?? '', message.machine);
    if (message.type === 'tick') return echo(message.count);
    if (message.type === 'tests') return collector.add(message);
    if (message.type === 'started' || message.type === 'reorder') channel.started();
    const event = message.type === 'finished' ? collector.complete(message) : message;
    if (event) feed(event);
  }

  const cancel = (by?: string): void => {
    if (ledger.ending?.why === 'cancelled') return;
    feed({ type: 'cancel', by });
    repeat(CANCEL_MS, signal, () => feed({ type: 'abandon' }));
  };
  const release = onAbort(options.signal, () => cancel());
  const declared = Promise.all([
    channel.declare(),
    watchCluster({
      broker,
      clusterId,
      job,
      logger,
      signal,
      warn,
      onWake: channel.announce,
      onCancel: cancel,
      status,
    }),
  ]);
  // As below, this fails only once the job is over.
  declared.catch(ignore);
  // Early replies show that the queues are there already.
  const begun = (options.earlyReplies.length > 0 ? Promise.resolve() : declared).then(() => {
    options.earlyReplies.forEach(receive);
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
  // The broker's calls fail only once the job is over. A broker that stays silent is noticed by the clock.
  const replies = begun.catch(ignore);

  await closed.promise;
  release();
  over.abort();
  const offered = [...ledger.listeners.values()].reduce(
    (sum, { passed, failed, failure, slots }) => sum + (passed + failed.size > 0 && !failure ? slots : 0),
    0,
  );
  return {
    summary: summarise(ledger),
    slots: Math.min(offered, options.rules.maxOpen),
    queuesRemoved: Promise.all([replies.then((subscription) => subscription?.close()), channel.remove()]),
    kind: ledger.ending?.why === 'error' ? ledger.ending.kind : undefined,
  };
}

type WithoutTime<Event> = Event extends unknown ? Omit<Event, 'atMs'> : never;
