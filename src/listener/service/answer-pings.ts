import type { Logger } from '../../base/log/logger.ts';
import { ownVersion } from '../../base/package/own-package.ts';
import type { Broker, Subscription } from '../../broker/broker.ts';
import { decodeOrLog, post } from '../../broker/messaging.ts';
import { PROTOCOL_VERSION } from '../../protocol/codec.ts';
import { addresses } from '../../protocol/names.ts';
import { encodePing, ping, PING_VERSION, signedText, type Pong } from '../../protocol/ping.ts';
import type { Listener } from '../listener.ts';

interface PingOptions {
  broker: Broker;
  logger: Logger;
  clusterId: string;
  name: string;
  slots: number;
  tags: string[];
  signal: AbortSignal;
}

export function answerPings(listener: Listener, options: PingOptions): Promise<Subscription> {
  const { broker, logger, clusterId, name, slots, tags, signal } = options;
  const self = { id: listener.id, name, version: ownVersion(), protocol: PROTOCOL_VERSION, slots, tags };
  const machine = { platform: `${process.platform}-${process.arch}`, node: process.versions.node };
  return broker.subscribe(
    [addresses.ping(clusterId)],
    (envelope) => {
      const asker = decodeOrLog(ping, envelope, logger, PING_VERSION)?.asker;
      if (!asker) return;
      const answer: Pong = { type: 'pong', ...self, ...machine, busy: listener.load.busy };
      const proof = broker.sign?.(signedText(asker, answer));
      void post(broker, addresses.pong(asker), encodePing({ ...answer, proof }), signal);
    },
    signal,
  );
}
