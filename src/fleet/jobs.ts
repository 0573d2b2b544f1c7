import { v4 as uuid } from 'uuid';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { Broker } from '../broker/broker.ts';
import { COMMAND_MS, withDeadline } from '../broker/deadlines.ts';
import { decode, encode } from '../protocol/codec.ts';
import { jobStatus, type JobStatus, type ToOriginator } from '../protocol/messages.ts';
import { addresses } from '../protocol/names.ts';
import { ownerName } from '../protocol/owner.ts';
import { gather } from './gather.ts';

const WAIT_MS = 1500;

/** The cluster's jobs, as their originators tell them; the oldest first. */
export async function listJobs(broker: Broker, clusterId: string): Promise<JobStatus[]> {
  const asker = uuid();
  const jobs = await gather(broker, {
    to: addresses.originators(clusterId),
    envelope: encode({ type: 'survey', asker } satisfies ToOriginator),
    answersAt: addresses.direct(asker),
    read(envelope) {
      const answer = decode(jobStatus, envelope);
      return answer.ok ? { key: answer.message.job, answer: answer.message } : undefined;
    },
    expected: Infinity,
    waitMs: WAIT_MS,
  });
  return jobs.toSorted((a, b) => b.elapsedMs - a.elapsedMs);
}

/** `wanted` is a job's id, or the start of it. */
export async function cancelJob(broker: Broker, clusterId: string, wanted: string): Promise<JobStatus> {
  const [found, ...others] = (await listJobs(broker, clusterId)).filter(
    ({ job }) => wanted !== '' && job.startsWith(wanted),
  );
  if (!found || others.length > 0) {
    const count = found ? 'Several jobs' : 'No job';
    throw new GorgonError(
      `${count} of the cluster "${clusterId}" ${found ? 'begin' : 'begins'} with "${wanted}".`,
      {
        hint: '"gorgon status" lists the jobs that share this connection, cluster_id and secret.',
      },
    );
  }
  const order: ToOriginator = { type: 'cancel', job: found.job, by: ownerName() };
  await withDeadline(broker, COMMAND_MS, broker.publish(addresses.originators(clusterId), encode(order)));
  return found;
}
