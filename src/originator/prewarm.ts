// Announces a job with an empty queue while its listing or its source copy is still under way, so that
// listeners sync and start workers meanwhile. Until the listing has ended, the suite is the listing cache's.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { ignore, repeat } from '../base/async/async.ts';
import type { Broker, Delivery } from '../broker/broker.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { decode } from '../protocol/codec.ts';
import type { Job, Source, Suite } from '../protocol/job.ts';
import { nameInRun } from '../protocol/listener-names.ts';
import { reply, type Announcement } from '../protocol/messages.ts';
import { queues } from '../protocol/names.ts';
import { TIMING } from '../protocol/timing.ts';
import { Standbys } from '../runners/standby/standbys.ts';
import { defineJob } from './define-job.ts';
import { JobChannel } from './dispatch/job-channel.ts';
import { announcementOf } from './dispatch/job-status.ts';
import type { Plan } from './plan/plan.ts';
import type { CachedListing } from './plan/request.ts';

interface PrewarmOptions {
  jobId: string;
  projectKey: string | undefined;
  settings: ProjectSettings;
  env: NodeJS.ProcessEnv;
  source: Promise<Source>;
  member: string | undefined;
  repeats: number | undefined;
  broker: Promise<Broker>;
}

interface EarlyJob {
  job: Job;
  /** Stops announcing and listening, and returns the replies so far. */
  takeOver: () => Promise<Delivery[]>;
  /** Ends the job, unless it was taken over. */
  withdraw: () => Promise<void>;
}

export class Prewarm {
  readonly #options: PrewarmOptions;
  readonly #listers: Promise<void>[] = [];
  #early: Promise<EarlyJob | void> | undefined;
  #isPlanned = false;

  constructor(options: PrewarmOptions) {
    this.#options = options;
  }

  /** Call it as the listing begins. Workers start too, since they load the framework as the listing does. */
  readonly onCachedListing = ({ suite, files, startsFreely }: CachedListing): void => {
    const { cache, connection } = this.#options.settings;
    if (cache?.mode !== 'use') return this.#announce([suite], files, startsFreely ? Infinity : 0);
    // The result cache may skip every file, and the listing is quicker alone. But a save mostly runs one.
    if (startsFreely && !connection && Standbys.areKept) this.#announce([suite], files, 1);
  };

  /** The job goes on while a listing process that has answered ends. `withdraw` waits for it. */
  readonly awaitLater = (ending: Promise<void>): void => void this.#listers.push(ending);

  /** Call it if the listing ends before the source is copied. */
  onPlan({ suites, files }: Plan): void {
    this.#announce(suites, files.length, undefined);
  }

  /** The early job goes on if the plan agrees with it, and is ended if not. */
  async takeOver({ suites }: Plan): Promise<{ jobId: string; earlyReplies: Delivery[] }> {
    const { jobId } = this.#options;
    this.#isPlanned = true;
    const early = await this.#early;
    if (!early) return { jobId, earlyReplies: [] };
    if (isDeepStrictEqual(early.job.suites, suites)) return { jobId, earlyReplies: await early.takeOver() };
    await early.withdraw();
    // Listeners remember a job that has ended, so the real one needs another id.
    return { jobId: `${jobId}-2`, earlyReplies: [] };
  }

  async withdraw(): Promise<void> {
    await Promise.all([this.#early?.then((early) => early?.withdraw()), Promise.all(this.#listers)]);
  }

  #announce(suites: Suite[], files: number, workers: number | undefined): void {
    const { jobId: id, projectKey, settings, env, member, repeats = 1 } = this.#options;
    // Callbacks set things up, and expect their job to be a real one.
    if (settings.callbacks) return;
    const slots = Math.min(files * repeats, settings.maxWorkers ?? Infinity);
    const headStart = workers && Math.min(slots, workers);
    // What fails here fails the real job too, which reports it.
    this.#early ??= Promise.all([this.#options.source, this.#options.broker])
      .then(async ([source, broker]) => {
        // If only the broker was awaited, the real job begins in this turn, and would have to stop this one first.
        await nextTurn();
        if (this.#isPlanned) return undefined;
        const job = { ...defineJob({ id, projectKey, settings, env, suites, source, member }), headStart };
        return announceEarly(broker, job, settings.clusterId, announcementOf(job, settings, slots));
      })
      .catch(ignore);
  }
}

function announceEarly(broker: Broker, job: Job, clusterId: string, announcement: Announcement): EarlyJob {
  const over = new AbortController();
  const channel = new JobChannel(broker, job, [], clusterId, () => announcement, over.signal);
  const replies: Delivery[] = [];
  const take = (delivery: Delivery): void => {
    delivery.ack();
    replies.push({ ...delivery, ack: ignore });
    const decoded = decode(reply, delivery);
    if (decoded.ok && decoded.message.type === 'claim')
      channel.admit(decoded.message.listener, decoded.message.challenge, nameInRun(decoded.message));
  };
  // Declaring fails only when the early job is stopped first.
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
    takeOver: () => stop().then(() => replies),
    async withdraw() {
      if (!over.signal.aborted) await stop().then(() => channel.remove());
    },
  };
}
