// While a job runs, the originator watches its connection to the broker, and answers the rest of the cluster.
import { onAbort } from '../../base/async/async.ts';
import type { Logger } from '../../base/log/logger.ts';
import type { Broker } from '../../broker/broker.ts';
import { onRefusal } from '../../broker/deadlines.ts';
import { decodeOrLog, post } from '../../broker/messaging.ts';
import { encode, PROTOCOL_VERSION, type Envelope } from '../../protocol/codec.ts';
import type { ConnectionState } from '../../protocol/connection.ts';
import type { Notify } from '../../protocol/events.ts';
import type { Address, Job } from '../../protocol/job.ts';
import { toOriginator, type JobStatus } from '../../protocol/messages.ts';
import { addresses } from '../../protocol/names.ts';
import { encodePing, PING_VERSION, pong, secretMismatch, type Pong } from '../../protocol/ping.ts';

interface ConnectionWatch {
  broker: Broker;
  notify: Notify;
  signal: AbortSignal;
  /** Whether any file has started, so that there is work to lose. */
  hasBegun: () => boolean;
  onUp: () => void;
  giveUp: (reason: string) => void;
}

/** Tells the user when the connection changes. A refusal ends a job that has not begun. */
export function watchConnection({ broker, notify, signal, hasBegun, onUp, giveUp }: ConnectionWatch): void {
  const howLong = `for up to ${broker.outageMs / 1000} s`;
  let told: ConnectionState['state'] = 'up';
  const tell = (state: typeof told, message: string): void => {
    if (state !== told) notify(state === 'up' ? 'info' : 'warning', message);
    told = state;
  };
  const follow = (connection: ConnectionState): void => {
    if (connection.state === 'up') {
      tell('up', 'The broker is back.');
      return onUp();
    }
    const [reason] = connection.reason.split('\n');
    if (connection.state === 'down') tell('down', `Lost the broker (${reason}). Reconnecting ${howLong}.`);
    if (connection.state === 'blocked')
      tell('blocked', `The broker blocks publishers (${reason}). Waiting ${howLong}.`);
  };
  if (broker.state().state !== 'up') follow(broker.state());
  onAbort(signal, broker.watch(follow));
  onRefusal(broker, signal, (reason) =>
    hasBegun()
      ? tell('refused', `${reason} Trying again ${howLong}.`)
      : giveUp(`${reason} To run on this machine, add --local.`),
  );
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
