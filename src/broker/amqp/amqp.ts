// The Broker for RabbitMQ. session.ts opens one connection, and reconnector.ts opens another whenever it is
// lost. On top of those, outbox.ts resends unconfirmed messages, consumers.ts restarts consumers, and
// queues.ts replaces a queue whose node is lost. pipeline.ts lets their requests share a round trip.
// store.ts makes locks and records of queues.
import { nodesOf, type Connection } from '../../protocol/connection.ts';
import { TIMING } from '../../protocol/timing.ts';
import type { Broker } from '../broker.ts';
import { sealed } from '../sealed.ts';
import { openInbox, startConsumers } from './consumers.ts';
import { Outbox } from './outbox.ts';
import { Queues } from './queues.ts';
import { Reconnector } from './reconnector.ts';
import { openSession, type Session } from './session.ts';
import { storeOn } from './store.ts';

/** A RabbitMQ cluster may stand still for up to 75 s before it gives up on a node that has fallen silent. */
const CLUSTER_OUTAGE_MS = 2 * TIMING.brokerSilence;

/** Throws a GorgonError when the first try to connect fails. */
export async function connectBroker(connection: Connection, signal: AbortSignal): Promise<Broker> {
  return brokerOn(connection, await openSession(nodesOf(connection), signal));
}

/** Returns at once, and keeps trying to connect in the background. */
export function connectInBackground(connection: Connection): Broker {
  return brokerOn(connection, undefined);
}

function brokerOn(connection: Connection, first: Session | undefined): Broker {
  const nodes = nodesOf(connection);
  const reconnector = new Reconnector(nodes, first);
  const outbox = new Outbox(reconnector);
  const queues = new Queues(reconnector);
  const broker: Broker = {
    publish: (to, envelope, signal) => outbox.publish(to, envelope, signal),
    subscribe: (to, onMessage, signal) => openInbox(reconnector, to, onMessage, signal),
    declare: (queue, signal) => queues.declare(queue, signal),
    consume: ({ name }, options, onDelivery) =>
      startConsumers(reconnector, queues, name, options, onDelivery),
    purge: (queue, signal) => queues.purge(queue, signal),
    remove: (queue, signal) => queues.remove(queue, signal),
    store: storeOn(reconnector, queues, outbox),
    outageMs: nodes.length > 1 ? CLUSTER_OUTAGE_MS : TIMING.brokerSilence,
    state: () => reconnector.state,
    watch: (onChange) => reconnector.watch(onChange),
    close: () => reconnector.close(),
  };
  return sealed(broker, connection.secret);
}
