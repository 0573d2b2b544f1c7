// The node that originates a step. It tells the others how far it is, and leaves the record.
import { v4 as uuid } from 'uuid';
import { ignore, repeat } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import type { Subscription } from '../../broker/broker.ts';
import { withDeadline } from '../../broker/deadlines.ts';
import { decodeOrLog, oneAtATime, post } from '../../broker/messaging.ts';
import { sharedJobId, toNodes, type StepProgress } from '../../protocol/ci.ts';
import { encode, type Envelope } from '../../protocol/codec.ts';
import { isPass, type RunEvent, type Verdict } from '../../protocol/events.ts';
import type { Checkout } from '../../protocol/manager.ts';
import { TIMING } from '../../protocol/timing.ts';
import type { Outcome } from '../outcome.ts';
import type { Plan } from '../plan/plan.ts';
import { readCacheFiles } from './cache-files.ts';
import { passesOf } from './passes.ts';
import { pagesOf, recordQueue, type StepRecord } from './record.ts';
import { RECORD_MS, type NodeListener, type Seat, type Step } from './step.ts';
import { differing } from './variables.ts';

export class Lead {
  /** It is also the cluster of its jobs, so no other listener hears of them. */
  readonly id = uuid();
  readonly #step: Step;
  readonly #seat: Seat | undefined;
  readonly #over = new AbortController();
  readonly #checkouts = new Map<string, Checkout>();
  readonly #listener: Promise<NodeListener>;
  readonly #inbox: Promise<Subscription | void> | undefined;
  readonly #states: StepProgress['jobs'] = {};
  readonly #jobs: StepRecord['jobs'] = {};
  readonly #files = { total: 0, done: 0, failed: 0 };
  readonly #cacheFiles = new Set<string>();
  readonly #strangers = new Set<string>();

  /** With no seat it runs the step for this node alone, and tells nobody. */
  constructor(step: Step, seat: Seat | undefined) {
    const { signal } = this.#over;
    this.#step = step;
    this.#seat = seat;
    this.#listener = step.listen(this.id, (job) => this.#checkouts.get(job));
    if (!seat) return;
    // Subscribing fails only once the step is over.
    this.#inbox = step.broker
      .subscribe([step.progress], (envelope) => this.#hear(envelope), signal)
      .catch(ignore);
    void this.#tell();
    repeat(
      TIMING.status,
      signal,
      oneAtATime(() => this.#tell()),
    );
  }

  /** The files of a job that an earlier attempt has passed. */
  passesOf(key: string): Verdict[] {
    return this.#seat?.earlier?.jobs[key]?.passes ?? [];
  }

  /** Returns the job's id. */
  begin(key: string, { suites }: Plan): string {
    const id = sharedJobId(this.id, key);
    this.#checkouts.set(id, {
      root: this.#step.root,
      suites,
      isOriginators: true,
      signal: this.#over.signal,
    });
    this.#states[key] = 'running';
    void this.#tell();
    return id;
  }

  note(event: RunEvent): void {
    if (event.type === 'planned') this.#files.total += event.files.length;
    if (event.type === 'verdict') this.#files.done++;
    if (event.type === 'verdict' && !isPass(event.verdict.status)) this.#files.failed++;
  }

  end(key: string, { summary, plan }: Outcome & { plan: Plan }, cacheFiles: string[]): void {
    const passed = summary.status === 'passed';
    this.#jobs[key] = { passed, passes: passesOf(summary, plan) };
    for (const file of cacheFiles) this.#cacheFiles.add(file);
    // A cancelled step has no verdict: another node takes it over.
    if (summary.status === 'cancelled') return;
    this.#states[key] = passed ? 'passed' : 'failed';
    void this.#tell();
  }

  /** Never throws: this node's verdict stands without the record. `hide` takes out the script's secrets. */
  async leaveRecord(
    { summary, kind }: Outcome,
    variables: StepRecord['variables'],
    hide: <T>(value: T) => T,
  ): Promise<void> {
    if (!this.#seat || summary.status === 'cancelled') return;
    const { key, pipeline, root, broker, store, notify } = this.#step;
    const jobs = { ...this.#seat.earlier?.jobs, ...this.#jobs };
    // A command that failed by itself may have judged all of its calls together.
    if (summary.commandProblems?.length) for (const job of Object.values(jobs)) job.passes = [];
    try {
      const verdicts = summary.verdicts.map(({ replays: _kept, ...verdict }) => verdict);
      const pages = pagesOf({
        ...hide({ summary: { ...summary, verdicts }, jobs }),
        originator: this.id,
        name: pipeline.node,
        root,
        kind,
        variables,
        cacheFiles: readCacheFiles(this.#cacheFiles),
      });
      await withDeadline(broker, RECORD_MS, store.write(recordQueue(key), pages, this.#over.signal));
    } catch (error) {
      notify(
        'warning',
        `The other nodes may not get this verdict, and then run the tests again. ${explain(error)}`,
      );
    }
  }

  async close(): Promise<void> {
    this.#over.abort();
    await Promise.all([
      this.#seat?.lock.close(),
      this.#listener.then((listener) => listener.stop()),
      this.#inbox?.then((inbox) => inbox?.close()),
    ]);
  }

  #hear(envelope: Envelope): void {
    const { key, traits, logger, notify } = this.#step;
    const message = decodeOrLog(toNodes, envelope, logger);
    if (message?.type === 'arrived' && message.step === key) void this.#tell();
    if (message?.type !== 'progress' || message.step === key || this.#strangers.has(message.step)) return;
    this.#strangers.add(message.step);
    const what = differing(traits, message.traits).join(' and ');
    notify('info', `${message.name} has the same run id, but differs in its ${what}, so it runs apart.`);
  }

  async #tell(): Promise<void> {
    if (!this.#seat) return;
    const { key: step, traits, pipeline, progress, broker } = this.#step;
    const message: StepProgress = {
      type: 'progress',
      step,
      traits,
      originator: this.id,
      name: pipeline.node,
      jobs: this.#states,
      files: this.#files,
    };
    await post(broker, progress, encode(message), this.#over.signal);
  }
}
