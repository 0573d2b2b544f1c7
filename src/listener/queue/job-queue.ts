import { v4 as uuid } from 'uuid';
import type { Job } from '../../protocol/job.ts';
import { JobStop } from '../../protocol/manager.ts';
import type { Announcement } from '../../protocol/messages.ts';
import { TIMING } from '../../protocol/timing.ts';

const MOST_JOBS = 1000;

export interface Posting {
  id: string;
  /** The latest. */
  announcement: Announcement;
  /** Only the answer to this listener's own fresh claim is acted on. */
  challenge: string;
  job?: Job;
  /** `over` is remembered while announcements may still come, so that the job is not joined again. */
  state: 'claimed' | 'waiting' | 'running' | 'over';
  silentMs: number;
  stop: AbortController;
}

/** The listener's own queue of jobs, by priority and then in the order that it heard of them. */
export class JobBoard {
  readonly #postings = new Map<string, Posting>();

  all(state: Posting['state']): Posting[] {
    const postings = [...this.#postings.values()].filter((posting) => posting.state === state);
    return postings.toSorted((a, b) => b.announcement.priority - a.announcement.priority);
  }

  announced(announcement: Announcement): Posting | undefined {
    const id = announcement.job;
    let posting = this.#postings.get(id);
    if (!posting && this.#postings.size < MOST_JOBS) {
      posting = {
        id,
        announcement,
        challenge: uuid(),
        state: 'claimed',
        silentMs: 0,
        stop: new AbortController(),
      };
      this.#postings.set(id, posting);
    }
    return posting && Object.assign(posting, { announcement, silentMs: 0 });
  }

  defined(job: Job, challenge: string): void {
    const posting = this.#postings.get(job.id);
    if (posting?.state === 'claimed' && posting.challenge === challenge)
      Object.assign(posting, { job, state: 'waiting' });
  }

  ended(id: string, hurry: boolean): void {
    const posting = this.#postings.get(id);
    posting?.stop.abort(new JobStop(hurry));
    if (posting && posting.state !== 'running') this.retire(posting);
  }

  /** A job that was stopped for its silence is forgotten, so it is joined again should it come back. */
  retire(posting: Posting): void {
    Object.assign(posting, { state: 'over', job: undefined });
    if (posting.stop.signal.reason instanceof Silence) this.#postings.delete(posting.id);
  }

  /** Lets time pass. Returns the running jobs that it stopped because their originators fell silent. */
  age(ms: number): Posting[] {
    const wanted = this.all('waiting').some((posting) => posting.silentMs <= 2 * TIMING.announce);
    const limit = wanted ? TIMING.originatorSilenceWhenWanted : TIMING.originatorSilence;
    return [...this.#postings.values()].filter((posting) => {
      posting.silentMs += ms;
      if (posting.state !== 'running') {
        if (posting.silentMs >= TIMING.originatorSilence) this.#postings.delete(posting.id);
        return false;
      }
      if (posting.silentMs < limit || posting.stop.signal.aborted) return false;
      posting.stop.abort(new Silence(true));
      return true;
    });
  }

  /** The first waiting job whose originator is still heard. */
  next(): Posting | undefined {
    return this.all('waiting').find((posting) => posting.silentMs <= 3 * TIMING.announce);
  }
}

class Silence extends JobStop {}
