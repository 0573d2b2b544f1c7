// Listing starts the framework once, and a worker starts it again. So the job is announced on a guess
// while the listing runs, with no file in its queue: listeners sync, install and start workers meanwhile.
import type { Broker, Delivery } from '../broker/broker.ts';
import { decode } from '../protocol/codec.ts';
import type { Job } from '../protocol/job.ts';
import { reply, type Announcement } from '../protocol/messages.ts';
import { queues } from '../protocol/names.ts';
import { TIMING } from '../protocol/timing.ts';
import { ignore, repeat } from '../waiting/waiting.ts';
import { JobChannel } from './job-channel.ts';

export interface HeadStart {
  job: Job;
  /** The guess was right. Returns the replies so far, for the ledger. */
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
