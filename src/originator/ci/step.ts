// What both sides of a shared run know.
import type { Logger } from '../../base/log/logger.ts';
import type { Broker, BrokerStore, Subscription } from '../../broker/broker.ts';
import type { Notify } from '../../protocol/events.ts';
import type { Address } from '../../protocol/job.ts';
import type { Checkout } from '../../protocol/manager.ts';
import type { Pipeline } from './pipeline.ts';
import type { StepRecord } from './record.ts';
import type { Traits } from './traits.ts';

/** A listener in this process, with this node's slots. */
export interface NodeListener {
  /** Lets its processes tear down in their own time. */
  drain: () => Promise<void>;
  stop: () => Promise<void>;
}

/** The CLI fills this in. */
export interface CiNode {
  pipeline: Pipeline;
  /** The listener takes the cluster's jobs for which there is a checkout that has not been given up. */
  listen: (clusterId: string, checkoutOf: (job: string) => Checkout | undefined) => Promise<NodeListener>;
}

export interface Step extends CiNode {
  /** Only nodes that may share files have the same. */
  key: string;
  traits: Traits;
  /** Where the originators of the run's steps tell their progress. */
  progress: Address;
  root: string;
  broker: Broker;
  store: BrokerStore;
  logger: Logger;
  notify: Notify;
}

/** The right to originate a step, and what its last originator left. */
export interface Seat {
  lock: Subscription;
  earlier: StepRecord | undefined;
}

/** A step does without its record rather than wait longer for it. */
export const RECORD_MS = 20_000;
