// A listener's queue of jobs. slot-allocator.ts shares the slots among those that run at once.
import { v4 as uuid } from 'uuid';
import type { Job } from '../../protocol/job.ts';
import { JobStop, stopJob } from '../../protocol/manager.ts';
import type { Announcement, Reply, ToListener } from '../../protocol/messages.ts';
import { TIMING } from '../../protocol/timing.ts';

const MOST_JOBS = 1000;

export interface QueuedJob {
  id: string;
  /** Its latest announcement. */
  announcement: Announcement;
  /** Only the answer to this listener's own fresh claim is acted on. */
  challenge: string;
  job?: Job;
  /** The name that the job knows this listener by. It is not its own if another listener has that too. */
  listenerName?: string;
  /** `over` is remembered while announcements may still come, so that the job is not joined again. */
  state: 'claimed' | 'waiting' | 'running' | 'over';
  /** The last replies of a job that has run here. */
  closing?: Reply[];
  withdrawn?: boolean;
  silentMs: number;
  stop: AbortController;
}

/** Jobs run by priority, and then in the order that the listener heard of them. */
export class JobQueue {
  readonly #entries = new Map<string, QueuedJob>();

  all(state: QueuedJob['state']): QueuedJob[] {
    const entries = [...this.#entries.values()].filter((entry) => entry.state === state);
    return entries.toSorted((a, b) => b.announcement.priority - a.announcement.priority);
  }

  announced(announcement: Announcement): QueuedJob | undefined {
    const id = announcement.job;
    let entry = this.#entries.get(id);
    if (!entry && this.#entries.size < MOST_JOBS) {
      entry = {
        id,
        announcement,
        challenge: uuid(),
        state: 'claimed',
        silentMs: 0,
        stop: new AbortController(),
      };
      this.#entries.set(id, entry);
    }
    return entry && Object.assign(entry, { announcement, silentMs: 0 });
  }

  defined({ job, challenge, listenerName }: Extract<ToListener, { type: 'job' }>): void {
    const entry = this.#entries.get(job.id);
    if (entry?.state === 'claimed' && entry.challenge === challenge)
      Object.assign(entry, { job, listenerName, state: 'waiting' });
  }

  /**
   * Returns the replies to send again. An originator repeats `end` while it waits for a teardown, and a failure
   * that the broker has lost must not leave the run green.
   */
  ended({ job, hurry, withdrawn }: Extract<ToListener, { type: 'end' }>): Reply[] {
    const entry = this.#entries.get(job);
    if (!entry) return [];
    Object.assign(entry, { silentMs: 0, withdrawn });
    stopJob(entry.stop, hurry);
    if (entry.state !== 'running') this.retire(entry);
    return entry.closing ?? [];
  }

  /** A job that was stopped for its silence is forgotten, so it is joined again should it come back. */
  retire(entry: QueuedJob): void {
    Object.assign(entry, { state: 'over', job: undefined });
    if (entry.stop.signal.reason instanceof Silence) this.#entries.delete(entry.id);
  }

  /** Lets time pass. Returns the running jobs that it stopped because their originators fell silent. */
  age(ms: number): QueuedJob[] {
    const wanted = this.all('waiting').some((entry) => entry.silentMs <= 2 * TIMING.announce);
    const limit = wanted ? TIMING.originatorSilenceWhenWanted : TIMING.originatorSilence;
    return [...this.#entries.values()].filter((entry) => {
      entry.silentMs += ms;
      if (entry.state !== 'running') {
        if (entry.silentMs >= TIMING.originatorSilence) this.#entries.delete(entry.id);
        return false;
      }
      if (entry.silentMs < limit || entry.stop.signal.aborted) return false;
      entry.stop.abort(new Silence(true));
      return true;
    });
  }

  /** The first waiting job whose originator is still heard. */
  next(): QueuedJob | undefined {
    return this.all('waiting').find((entry) => entry.silentMs <= 3 * TIMING.announce);
  }
}

class Silence extends JobStop {}
