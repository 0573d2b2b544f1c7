import type { Logger } from '../../base/log/logger.ts';
import { ownVersion } from '../../base/package/own-package.ts';
import type { Broker, Subscription } from '../../broker/broker.ts';
import { decodeOrLog, post } from '../../broker/messaging.ts';
import { PROTOCOL_VERSION } from '../../protocol/codec.ts';
import { addresses } from '../../protocol/names.ts';
import { encodePing, ping, PING_VERSION, signedText, signProblem, type Pong } from '../../protocol/ping.ts';
import type { Listener } from '../listener.ts';
import type { ManagerAccess } from '../manager-access.ts';

/** Pings that come this close together share one check. */
const FRESH_MS = 1000;

interface PingOptions {
  broker: Broker;
  access: ManagerAccess;
  logger: Logger;
  clusterId: string;
  name: string;
  slots: number;
  tags: string[];
  signal: AbortSignal;
}

export function answerPings(listener: Listener, options: PingOptions): Promise<Subscription> {
  const { broker, access, logger, clusterId, name, slots, tags, signal } = options;
  const self = { id: listener.id, name, version: ownVersion(), protocol: PROTOCOL_VERSION, slots, tags };
  const machine = { platform: `${process.platform}-${process.arch}`, node: process.versions.node };
  const answer = (asker: string, checking?: boolean): void => {
    const { problem } = access;
    const fields: Pong = { type: 'pong', ...self, ...machine, busy: listener.load.busy, checking, problem };
    const proof = broker.sign?.(signedText(asker, fields));
    const problemProof = signProblem(asker, fields, broker.sign);
    void post(broker, addresses.pong(asker), encodePing({ ...fields, proof, problemProof }), signal);
  };
  return broker.subscribe(
    [addresses.ping(clusterId)],
    (envelope) => {
      const asked = decodeOrLog(ping, envelope, logger, PING_VERSION);
      if (!asked) return;
      // It answers at once all the same, so that a slow check does not make it look absent.
      answer(asked.asker, asked.check);
      if (asked.check) void access.check(FRESH_MS).then(() => answer(asked.asker));
    },
    signal,
  );
}
