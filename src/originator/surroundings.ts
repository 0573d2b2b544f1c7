// What the originator notices around a job, and tells the user.
import type { Broker } from '../broker/broker.ts';
import { read } from '../broker/messaging.ts';
import type { Logger } from '../logging/logger.ts';
import { decode, PROTOCOL_VERSION } from '../protocol/codec.ts';
import type { RunEvent } from '../protocol/events.ts';
import type { Job } from '../protocol/job.ts';
import { wake, type ReplyOf } from '../protocol/messages.ts';
import { addresses } from '../protocol/names.ts';
import { encodePing, PING_VERSION, pong } from '../protocol/ping.ts';
import { TIMING } from '../protocol/timing.ts';
import { ignore, onAbort } from '../waiting/waiting.ts';

/** Returns the present trouble, as the end of a sentence. */
export function watchLink(
  broker: Broker,
  emit: (event: RunEvent) => void,
  signal: AbortSignal,
  onUp: () => void,
): () => string {
  let state = 'up';
  let trouble = '';
  const patience = `for up to ${TIMING.brokerPatience / 1000} s`;
  const unwatch = broker.watch((link) => {
    const changed = link.state !== state;
    state = link.state;
    if (link.state === 'up') {
      trouble = '';
      if (changed) emit({ type: 'notice', level: 'info', message: 'The broker is back.' });
      return onUp();
    }
    const reason = link.reason.split('\n')[0] ?? '';
    trouble = ` (${link.state === 'blocked' ? 'it blocks publishers: ' : ''}${reason})`;
    const message =
      link.state === 'blocked'
        ? `The broker blocks publishers (${reason}). Waiting ${patience}.`
        : `Lost the broker (${reason}). Reconnecting ${patience}.`;
    if (changed) emit({ type: 'notice', level: 'warning', message });
  });
  onAbort(signal, unwatch);
  return () => trouble;
}

interface ClusterWatch {
  broker: Broker;
  clusterId: string;
  job: Job;
  logger: Logger;
  signal: AbortSignal;
  warn: (message: string) => void;
  onWake: () => void;
}

/** Hears listeners that have just started, and finds those that can't understand the announcement. */
export async function watchCluster({
  broker,
  clusterId,
  job,
  logger,
  signal,
  warn,
  onWake,
}: ClusterWatch): Promise<void> {
  const inbox = await broker.subscribe(
    [addresses.originators(clusterId), addresses.pong(job.id)],
    (envelope) => {
      const answer = decode(pong, envelope, PING_VERSION);
      if (!answer.ok) return read(wake, envelope, logger) && onWake();
      const { name, version, protocol } = answer.message;
      if (protocol === PROTOCOL_VERSION) return;
      warn(
        `${name} cannot join: its Gorgon ${version} speaks protocol ${protocol}, and this one ${PROTOCOL_VERSION}. Install the same version on both.`,
      );
    },
    signal,
  );
  onAbort(signal, () => void inbox.close());
  broker
    .publish(addresses.ping(clusterId), encodePing({ type: 'ping', asker: job.id }), signal)
    .catch(ignore);
}

export function nodeVersionWarning({ name, nodeVersion }: ReplyOf<'claim'>, job: Job): string | undefined {
  const [theirs, ours] = [nodeVersion, job.nodeVersion].map((version) => Number.parseInt(version, 10));
  return theirs === ours
    ? undefined
    : `${name} has Node ${theirs} and this machine Node ${ours}, so results may differ.`;
}
