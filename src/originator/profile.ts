import { basename } from 'node:path';
import type { Job } from '../protocol/job.ts';
import type { Announcement, JobStatus } from '../protocol/messages.ts';
import { ownerName } from '../protocol/owner.ts';
import { isPresent, type Ledger } from './ledger/state.ts';

/** How a job shows itself to the cluster: to listeners, and to `gorgon status`. */
export function profileOf(
  job: Job,
  ledger: Ledger,
  priority: number,
): { announcement: () => Announcement; status: () => JobStatus } {
  const { files, counts, rules } = ledger;
  const common = { job: job.id, owner: ownerName(), priority };
  return {
    announcement: () => ({
      type: 'announce',
      ...common,
      tags: rules.tags,
      filesLeft: Math.min(files.length - counts.settled - counts.split - counts.spent, rules.maxOpen),
    }),
    status() {
      const atWork = [...ledger.listeners.values()].filter(
        (listener) => isPresent(listener) && listener.phase !== 'queued',
      );
      const failed = files.filter(
        ({ place }) => place.at === 'settled' && !['passed', 'flaky'].includes(place.verdict.status),
      );
      return {
        type: 'job-status',
        ...common,
        state: atWork.length > 0 ? 'running' : 'waiting',
        project: basename(job.root),
        files: { total: ledger.planned, done: counts.settled, failed: failed.length },
        listeners: atWork.map(({ name }) => name),
        elapsedMs: ledger.atMs,
      };
    },
  };
}
