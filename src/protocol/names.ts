// Every exchange and queue name. The prefix lets the Ruby Gorgon share a broker with this one.
import type { Address } from './job.ts';

/**
 * All are direct and permanent, and jobs differ by routing key: publishing to an exchange that has
 * gone would close the publisher's channel.
 */
export const EXCHANGES = {
  jobs: 'gorgon.v1.jobs',
  files: 'gorgon.v1.files',
  replies: 'gorgon.v1.replies',
  sync: 'gorgon.v1.sync',
  ping: 'gorgon.v1.ping',
  gem: 'gorgon.v1.gem',
} as const;

export const addresses = {
  /** Announcements, heard by every listener of the cluster. */
  cluster: (cluster: string): Address => ({ exchange: EXCHANGES.jobs, key: `cluster.${cluster}` }),
  /** Heard by every originator of the cluster. */
  originators: (cluster: string): Address => ({ exchange: EXCHANGES.jobs, key: `originators.${cluster}` }),
  /** One listener, or one of its managers. */
  direct: (id: string): Address => ({ exchange: EXCHANGES.jobs, key: `direct.${id}` }),
  /** The progress of each step of one CI run, heard by all of its nodes. */
  ciRun: (key: string): Address => ({ exchange: EXCHANGES.jobs, key: `ci-run.${key}` }),
  /** The record of one step. */
  ciStep: (key: string): Address => ({ exchange: EXCHANGES.jobs, key: `ci-step.${key}` }),
  files: (jobId: string): Address => ({ exchange: EXCHANGES.files, key: jobId }),
  replies: (jobId: string): Address => ({ exchange: EXCHANGES.replies, key: jobId }),
  /** One end of an rsync tunnel. */
  sync: (id: string): Address => ({ exchange: EXCHANGES.sync, key: id }),
  ping: (cluster: string): Address => ({ exchange: EXCHANGES.ping, key: `cluster.${cluster}` }),
  pong: (askerId: string): Address => ({ exchange: EXCHANGES.ping, key: `asker.${askerId}` }),
  gem: (listenerId: string): Address => ({ exchange: EXCHANGES.gem, key: `listener.${listenerId}` }),
  gemCaller: (askerId: string): Address => ({ exchange: EXCHANGES.gem, key: `asker.${askerId}` }),
};

export const queues = {
  files: (jobId: string): string => `gorgon.v1.files.${jobId}`,
  replies: (jobId: string): string => `gorgon.v1.replies.${jobId}`,
  /** Takes the place of a job's queue whose node is lost. */
  replacement: (queue: string, number: number): string => `${queue}.${number}`,
  ciLock: (step: string): string => `gorgon.v1.ci-lock.${step}`,
  ciRecord: (step: string): string => `gorgon.v1.ci-record.${step}`,
  inbox: (id: string): string => `gorgon.v1.inbox.${id}`,
};
