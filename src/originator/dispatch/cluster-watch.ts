// While a job runs, the originator watches its connection to the broker, and answers the rest of the cluster.
import { onAbort } from '../../base/async/async.ts';
import type { Logger } from '../../base/log/logger.ts';
import type { Broker } from '../../broker/broker.ts';
import { decodeOrLog, post } from '../../broker/messaging.ts';
import { encode, PROTOCOL_VERSION, type Envelope } from '../../protocol/codec.ts';
import type { Notify } from '../../protocol/events.ts';
import type { Address, Job } from '../../protocol/job.ts';
import { toOriginator, type JobStatus } from '../../protocol/messages.ts';
import { addresses } from '../../protocol/names.ts';
import { encodePing, PING_VERSION, pong, secretMismatch, type Pong } from '../../protocol/ping.ts';
import { TIMING } from '../../protocol/timing.ts';

/**
 * Tells the user when the connection changes. The function that it returns describes the connection's present
 * problem.
 */
export function watchConnection(
  broker: Broker,
  notify: Notify,
  signal: AbortSignal,
  onUp: () => void,
): () => string {
  let state = 'up';
  let problem = '';
  const howLong = `for up to ${TIMING.brokerSilence / 1000} s`;
  const unwatch = broker.watch((connection) => {
    const changed = connection.state !== state;
    state = connection.state;
    if (connection.state === 'up') {
      problem = '';
      if (changed) notify('info', 'The broker is back.');
      return onUp();
    }
    const reason = connection.reason.split('\n')[0] ?? '';
    problem = ` (${connection.state === 'blocked' ? 'it blocks publishers: ' : ''}${reason})`;
    const message =
      connection.state === 'blocked'
        ? `The broker blocks publishers (${reason}). Waiting ${howLong}.`
        : `Lost the broker (${reason}). Reconnecting ${howLong}.`;
    if (changed) notify('warning', message);
  });
  onAbort(signal, unwatch);
  return () => problem;
}

interface ClusterWatch {
  broker: Broker;
  clusterId: string;
  job: Job;
  logger: Logger;
  signal: AbortSignal;
  warn: (message: string) => void;
  onWake: () => void;
  onCancel: (by: string) => void;
  status: () => JobStatus;
}

/** Answers the cluster's questions, and finds the listeners that can't read the announcement. */
export async function watchCluster(options: ClusterWatch): Promise<void> {
  const { broker, clusterId, job, logger, signal } = options;
  const send = (to: Address, envelope: Envelope): void => void post(broker, to, envelope, signal);
  function hear(envelope: Envelope): void {
    const message = decodeOrLog(toOriginator, envelope, logger);
    if (message?.type === 'wake') options.onWake();
    if (message?.type === 'survey') send(addresses.direct(message.asker), encode(options.status()));
    if (message?.type === 'cancel' && message.job === job.id) options.onCancel(message.by);
  }
  function hearPong(envelope: Envelope): void {
    const answer = decodeOrLog(pong, envelope, logger, PING_VERSION);
    const problem = answer && (protocolMismatch(answer) ?? secretMismatch(job.id, answer, broker.sign));
    if (problem) options.warn(problem);
  }
  const inboxes = await Promise.all([
    broker.subscribe([addresses.originators(clusterId)], hear, signal),
    broker.subscribe([addresses.pong(job.id)], hearPong, signal),
  ]);
  onAbort(signal, () => inboxes.forEach((inbox) => void inbox.close()));
  send(addresses.ping(clusterId), encodePing({ type: 'ping', asker: job.id }));
}

function protocolMismatch({ name, version, protocol }: Pong): string | undefined {
  if (protocol === PROTOCOL_VERSION) return undefined;
  return `${name} cannot join: its Gorgon ${version} speaks protocol ${protocol}, and this one ${PROTOCOL_VERSION}. Run "gorgon gem install" to give it this version.`;
}
