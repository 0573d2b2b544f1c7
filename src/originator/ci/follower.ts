// A node that does not originate its step, or not yet. It runs files of the originator's jobs until it gets the
// record, or else the lock, which it tries for whenever no originator is heard.
import {
  aborted,
  deferred,
  ignore,
  onAbort,
  TIMED_OUT,
  unlessAborted,
  within,
} from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { plural } from '../../base/text/text.ts';
import { problemOf, subscribeOrFail, withDeadline } from '../../broker/deadlines.ts';
import { post } from '../../broker/messaging.ts';
import { sharedJobId, toNodes, type StepProgress, type ToNodes } from '../../protocol/ci.ts';
import { decode, encode, type Envelope } from '../../protocol/codec.ts';
import type { Suite } from '../../protocol/job.ts';
import type { Checkout } from '../../protocol/manager.ts';
import type { ToOriginator } from '../../protocol/messages.ts';
import { addresses, queues } from '../../protocol/names.ts';
import { TIMING } from '../../protocol/timing.ts';
import { RecordReader, recordQueue, type StepRecord } from './record.ts';
import { RECORD_MS, type NodeListener, type Seat, type Step } from './step.ts';

const LOOK_MS = 200;
/** A CI service stops a job that prints nothing for long. */
const PROGRESS_LINE_MS = 10_000;

/** `isLate`: the step had passed before this node came. `lost` names the originator that it followed. */
export type FollowerEnd = { record: StepRecord; isLate: boolean } | { seat: Seat; lost: string | undefined };

export class Follower {
  /** Rejects when the broker or the originator stays silent. */
  readonly ended: Promise<FollowerEnd>;
  readonly #step: Step;
  readonly #over = new AbortController();
  /** By job key. */
  readonly #checkouts = new Map<string, Checkout>();
  #listener: Promise<NodeListener | undefined> = Promise.resolve(undefined);
  #progress: StepProgress | undefined;
  #record: StepRecord | undefined;
  #changed = deferred();
  /** How long the originator has been silent: in all, and while this node could have heard it. */
  #silent = { ms: 0, connectedMs: 0 };
  #hasEnded = false;
  #printedAtMs = performance.now();

  constructor(step: Step) {
    this.#step = step;
    this.ended = this.#wait();
    // Whoever follows a job hears of the failure.
    this.ended.catch(ignore);
  }

  /** Runs files of the job until the originator has its verdict. Gives nothing if `ended` comes first. */
  async follow(key: string, suites: Suite[], signal: AbortSignal): Promise<'passed' | 'failed' | undefined> {
    const left = new AbortController();
    const release = onAbort(signal, () => left.abort());
    this.#checkouts.set(key, { root: this.#step.root, suites, isOriginators: false, signal: left.signal });
    this.#wakeOriginator();
    try {
      for (let isOver = false; !isOver;) {
        const state = this.#progress?.jobs[key];
        if (state && state !== 'running') return state;
        isOver = Boolean(await unlessAborted(Promise.race([this.#changed.promise, this.ended]), signal));
      }
      return undefined;
    } finally {
      release();
    }
  }

  async close(): Promise<void> {
    this.#over.abort();
    this.#noteChange();
    await Promise.allSettled([this.ended]);
    await (await this.#listener)?.stop();
  }

  async #wait(): Promise<FollowerEnd> {
    const { key, broker, progress, root } = this.#step;
    const { signal } = this.#over;
    const reader = new RecordReader(root);
    const hear = (envelope: Envelope): void => this.#hear(envelope, reader);
    const inbox = await subscribeOrFail(broker, [progress, addresses.ciStep(key)], hear, signal);
    try {
      void post(broker, progress, encode({ type: 'arrived', step: key } satisfies ToNodes), signal);
      for (;;) {
        signal.throwIfAborted();
        const isUnheard = !this.#progress || this.#silent.connectedMs >= TIMING.takeover;
        const end = this.#record
          ? { record: this.#record, isLate: false }
          : isUnheard && (await this.#tryLock());
        if (end) return await this.#leave(end);
        if ((await within(LOOK_MS, this.#changed.promise)) === TIMED_OUT) this.#noteSilence();
      }
    } finally {
      void inbox.close();
    }
  }

  /** An originator that is gone leaves files running here, which must end before any runs again. */
  async #leave(end: FollowerEnd): Promise<FollowerEnd> {
    this.#hasEnded = true;
    const listener = await this.#listener;
    await ('seat' in end ? listener?.stop() : Promise.race([listener?.drain(), aborted(this.#over.signal)]));
    return end;
  }

  /** Counted in looks and not by the clock, so that a node that was paused blames nobody. */
  #noteSilence(): void {
    const { broker } = this.#step;
    const { ms, connectedMs } = this.#silent;
    this.#silent = {
      ms: ms + LOOK_MS,
      connectedMs: broker.state().state === 'up' ? connectedMs + LOOK_MS : 0,
    };
    if (ms < broker.outageMs) return;
    throw new GorgonError(
      `The run's originator has said nothing for ${broker.outageMs / 1000} s${problemOf(broker)}.`,
      {
        hint: 'See the log of that node, and run this one again.',
      },
    );
  }

  async #tryLock(): Promise<FollowerEnd | undefined> {
    const { key, broker, store } = this.#step;
    const lock = await withDeadline(
      broker,
      broker.outageMs,
      store.lock(queues.ciLock(key), this.#over.signal),
    );
    if (!lock) return undefined;
    const record = await this.#readRecord();
    const wasFollowed = record !== undefined && record.originator === this.#progress?.originator;
    if (!record || (!wasFollowed && record.summary.status !== 'passed'))
      return { seat: { lock, earlier: record }, lost: this.#progress?.name };
    await lock.close();
    return { record, isLate: !this.#progress };
  }

  async #readRecord(): Promise<StepRecord | undefined> {
    const { key, store, root } = this.#step;
    const signal = AbortSignal.any([this.#over.signal, AbortSignal.timeout(RECORD_MS)]);
    // Without the record, every file runs.
    const pages = await store.read(recordQueue(key), signal).catch(() => []);
    const reader = new RecordReader(root);
    return pages.map((page) => reader.add(page)).findLast(Boolean);
  }

  #hear(envelope: Envelope, reader: RecordReader): void {
    if (this.#hasEnded) return;
    const decoded = decode(toNodes, envelope);
    if (decoded.ok) {
      if (decoded.message.type === 'progress' && decoded.message.step === this.#step.key)
        this.#takeProgress(decoded.message);
      return;
    }
    const record = reader.add(envelope);
    if (!record || record.originator !== this.#progress?.originator) return;
    this.#record = record;
    this.#noteChange();
  }

  #takeProgress(progress: StepProgress): void {
    const { originator, name, files } = progress;
    const last = this.#progress;
    if (originator !== last?.originator) {
      // After an outage there may be two. Each runs the whole step, so this node stays with one.
      if (last && this.#silent.ms < 2 * TIMING.status) return;
      this.#step.notify(
        'info',
        last ? `${last.name} is gone, and ${name} has taken over the run.` : `Joining the run of ${name}.`,
      );
      this.#listenTo(originator);
    }
    this.#progress = progress;
    this.#silent = { ms: 0, connectedMs: 0 };
    this.#noteChange();
    if (performance.now() - this.#printedAtMs < PROGRESS_LINE_MS) return;
    this.#printedAtMs = performance.now();
    this.#step.notify(
      'info',
      `${files.done} of ${plural(files.total, 'file')} done${files.failed > 0 ? `, ${files.failed} failed` : ''}`,
    );
  }

  #listenTo(originator: string): void {
    const checkoutOf = (job: string): Checkout | undefined =>
      [...this.#checkouts].find(([key]) => sharedJobId(originator, key) === job)?.[1];
    this.#listener = this.#listener.then(async (last) => {
      await last?.stop();
      return this.#over.signal.aborted ? undefined : this.#step.listen(originator, checkoutOf);
    });
  }

  /** A listener that starts does this by itself. */
  #wakeOriginator(): void {
    const originator = this.#progress?.originator;
    if (originator)
      void post(
        this.#step.broker,
        addresses.originators(originator),
        encode({ type: 'wake' } satisfies ToOriginator),
        this.#over.signal,
      );
  }

  #noteChange(): void {
    this.#changed.resolve();
    this.#changed = deferred();
  }
}
