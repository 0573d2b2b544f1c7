import { basename } from 'node:path';
import { usesOneSlot, type Job } from '../../protocol/job.ts';
import type { Announcement, JobStatus } from '../../protocol/messages.ts';
import { ownerName } from '../../protocol/owner.ts';
import { isPresent, plannedIndex, type Ledger } from '../ledger/state.ts';
import type { PlannedFile } from '../plan/plan.ts';

export function announcementOf(
  job: Job,
  { tags, priority }: Pick<Announcement, 'tags' | 'priority'>,
  filesLeft: number,
): Announcement {
  const oneSlot = usesOneSlot(job);
  return { type: 'announce', job: job.id, owner: ownerName(), tags, priority, filesLeft, oneSlot };
}

/** How a job shows itself to the cluster: to listeners, and to `gorgon status`. */
export function describeJob(
  job: Job,
  ledger: Ledger,
  planned: PlannedFile[],
  priority: number,
): { announcement: () => Announcement; status: () => JobStatus } {
  const { files, counts, rules } = ledger;
  return {
    announcement() {
      const left = files.length - counts.settled - counts.split - counts.ended;
      return announcementOf(job, { tags: rules.tags, priority }, Math.min(left, rules.maxOpen));
    },
    status() {
      const atWork = [...ledger.listeners.values()].filter(
        (listener) => isPresent(listener) && listener.phase !== 'queued',
      );
      const failed = files.filter(
        ({ place }) => place.at === 'settled' && !['passed', 'flaky'].includes(place.verdict.status),
      );
      const unconfirmed = files.filter((file) => file.unconfirmed && !file.part).length;
      const untaken = files.filter(({ place }) => place.at === 'waiting' || place.at === 'queue');
      const waiting = [...new Set(untaken.map(plannedIndex))];
      return {
        type: 'job-status',
        job: job.id,
        owner: ownerName(),
        priority,
        state: atWork.length > 0 ? 'running' : 'waiting',
        project: basename(job.root),
        files: {
          total: ledger.planned,
          done: counts.settled + unconfirmed,
          failed: failed.length + unconfirmed,
        },
        listeners: atWork.map(({ name }) => name),
        tags: rules.tags,
        waiting: {
          files: waiting.length,
          expectedMs: waiting.reduce((sum, index) => sum + (planned[index]?.expectedMs ?? 0), 0),
        },
        elapsedMs: ledger.atMs,
      };
    },
  };
}
