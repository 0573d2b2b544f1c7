// A job is announced while its listing or its snapshot is still under way, with no file in its queue, so
// that listeners get ready meanwhile. Before the listing has ended, its suite is a guess.
import { ignore, repeat } from '../base/async/async.ts';
import type { Broker, Delivery } from '../broker/broker.ts';
import { decode } from '../protocol/codec.ts';
import type { Job } from '../protocol/job.ts';
import { reply, type Announcement } from '../protocol/messages.ts';
import { queues } from '../protocol/names.ts';
import { TIMING } from '../protocol/timing.ts';
import { JobChannel } from './dispatch/job-channel.ts';

export interface HeadStart {
  job: Job;
  /** The job is as it was announced. Returns the replies so far, for the ledger. */
  handOver: () => Promise<Delivery[]>;
  /** Ends the job, unless it was handed over. */
  withdraw: () => Promise<void>;
}

export function headStart(
  broker: Broker,
  job: Job,
  clusterId: string,
  announcement: Announcement,
): HeadStart {
  const over = new AbortController();
  const channel = new JobChannel(broker, job, [], clusterId, () => announcement, over.signal);
  const heard: Delivery[] = [];
  const take = (delivery: Delivery): void => {
    delivery.ack();
    heard.push({ ...delivery, ack: ignore });
    const decoded = decode(reply, delivery);
    if (decoded.ok && decoded.message.type === 'claim')
      channel.admit(decoded.message.listener, decoded.message.challenge);
  };
  const consuming = channel.declare().then(() => {
    channel.announce();
    repeat(TIMING.announce, over.signal, channel.announce);
    return broker.consume(
      { name: queues.replies(job.id), address: job.replies },
      { consumers: 1, prefetch: 100 },
      take,
    );
  }, ignore);
  const stop = async (): Promise<void> => {
    over.abort();
    await (await consuming)?.close();
  };
  return {
    job,
    handOver: () => stop().then(() => heard),
    async withdraw() {
      if (!over.signal.aborted) await stop().then(() => channel.remove());
    },
  };
}
