// The result cache of one job: it skips the files that have passed with the same inputs.
//
// Runners write down what each file uses (protocol/trace.ts), and managers send that here at the end of a job.
// observed.ts turns it into records.ts, which store.ts keeps. In a later run, check.ts compares a record with
// present.ts. A file that cannot be observed depends on the whole tree.ts.
import { ignore } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import { plural } from '../../base/text/text.ts';
import type { CacheSettings, ProjectSettings } from '../../config/settings.ts';
import { monorepoAround } from '../../project/monorepo.ts';
import { isPass, type Note, type Notify, type RunSummary, type Verdict } from '../../protocol/events.ts';
import type { Plan, PlannedFile } from '../plan/plan.ts';
import { Checkout } from './checkout.ts';
import { Observed } from './observed.ts';
import { Present, type SuiteInPlan } from './present.ts';
import { SuiteCache, whyOff, type Finding } from './suite-cache.ts';
import { TraceCollector } from './trace-collector.ts';
import { changesFrom, reportsAmong, touchedSince, type Scan } from './tree.ts';

/** A file's change time comes from a clock that may be this far behind. */
const CLOCK_LAG_MS = 10;

export interface CacheRequest {
  settings: ProjectSettings;
  cache: CacheSettings;
  env: NodeJS.ProcessEnv;
  local: boolean;
  hasOneSlot?: boolean;
  /** The files are those that `--failed` named, so they must run. */
  onlyFailed?: boolean;
  /** Before any of the job's processes started. */
  beganAtMs: number;
  notify: Notify;
  signal: AbortSignal;
}

export class ResultCache {
  readonly traces = new TraceCollector();
  /** For each file, its pass or why it must run. */
  readonly findings = new Map<PlannedFile, Finding>();
  /** For the summary. */
  readonly notes: Note[] = [];
  readonly #request: CacheRequest;
  readonly #checkout: Checkout;
  readonly #before: Scan;
  readonly #suites = new Map<number, { listed: SuiteInPlan; cache: SuiteCache }>();

  private constructor(request: CacheRequest, checkout: Checkout, before: Scan) {
    this.#request = request;
    this.#checkout = checkout;
    this.#before = before;
  }

  /** Reads the tree. It needs no plan, so it can run during the listing. */
  static async open(request: CacheRequest): Promise<ResultCache> {
    const { root, stateFolder } = request.settings;
    const top = (await monorepoAround(root))?.top ?? root;
    const checkout = new Checkout({ top, root, stateFolder, cache: request.cache, signal: request.signal });
    return new ResultCache(request, checkout, await checkout.scan());
  }

  /** Returns the verdicts of the files that need not run. */
  async check(plan: Plan): Promise<Map<PlannedFile, Verdict>> {
    const { settings, env, local, cache: wanted, onlyFailed } = this.#request;
    for (const [index, suite] of plan.suites.entries()) {
      const [own, listing] = [plan.chosen[index], plan.listings[index]];
      if (!own || !listing) continue;
      const listed = { suite, listing };
      const files = plan.files.filter((file) => file.suite === index);
      const off = whyOff(listed, settings, env);
      if (off) {
        this.notes.push({ kind: 'not_cached', what: suite.name, advice: `The cache is off, since ${off}.` });
        for (const file of files) this.findings.set(file, { reason: off });
        continue;
      }
      const cache = new SuiteCache(listed, own, this.#checkout);
      this.#suites.set(index, { listed, cache });
      const present = await Present.of(listed, this.#checkout, this.#before, env);
      const found = await cache.find(files, present, { local, timeoutMs: settings.timeoutMs });
      const all = onlyFailed && !own.whole ? '--failed names it' : this.#whyAllRun(listed, found, cache);
      for (const [file, finding] of found)
        this.findings.set(file, all && 'pass' in finding ? { reason: all } : finding);
    }
    if (wanted.mode !== 'use') return new Map();
    const skipped = new Map<PlannedFile, Verdict>();
    for (const [file, finding] of this.findings) {
      if (!('pass' in finding)) continue;
      const { pass, tests } = finding;
      const { durationMs } = pass;
      skipped.set(file, {
        ...file.name,
        status: 'passed',
        cached: true,
        durationMs,
        attempts: [],
        tests,
        replays: pass.replays,
        errors: [],
      });
    }
    return skipped;
  }

  #whyAllRun(
    { suite, listing }: SuiteInPlan,
    found: Map<PlannedFile, Finding>,
    cache: SuiteCache,
  ): string | undefined {
    const misses = [...found].filter(([file, finding]) => 'reason' in finding && !cache.isNever(file));
    const isOneProcess = suite.serial || this.#request.hasOneSlot;
    // A file that fails only after another would pass without it.
    if ((listing.loadsWhole || listing.ordered) && isOneProcess && misses[0])
      return `it shares a process with ${misses[0][0].path}`;
    const hasTests = [...found.values()].some((finding) => 'pass' in finding && finding.tests.length > 0);
    return listing.needsTests && !hasTests ? 'the suite may have no test' : undefined;
  }

  /** Records the `files` that ran, and adds to their summary what an audit finds. Never throws. */
  async record(files: PlannedFile[], summary: RunSummary): Promise<RunSummary> {
    const isClean = summary.problems.length === 0 && ['passed', 'failed'].includes(summary.status);
    const ran = files.flatMap((file, index) => {
      const verdict = summary.verdicts[index];
      if (!verdict) return [];
      const isWhole =
        verdict.status === 'passed' && verdict.attempts.length === 1 && !verdict.attempts[0]?.part;
      return { file, verdict, counts: isClean && isWhole && this.traces.covers(index) };
    });
    if (ran.length > 0 && summary.status !== 'cancelled') {
      await this.#record(ran).catch((error: unknown) => {
        const advice = 'Set "cache.dir" to a folder that you may write.';
        if (!this.#request.signal.aborted)
          this.#request.notify(
            'warning',
            `This run was not saved in the cache: ${explain(error)}\n${advice}`,
          );
      });
    }
    const audited = this.#request.cache.mode === 'audit' ? this.#audit(ran) : [];
    return { ...summary, problems: [...summary.problems, ...audited] };
  }

  async #record(ran: Parameters<SuiteCache['record']>[0]): Promise<void> {
    const { env, local, settings } = this.#request;
    const after = await this.#checkout.scan();
    const beganAtMs = this.#request.beganAtMs - CLOCK_LAG_MS;
    const touched = touchedSince(this.#before, after, beganAtMs);
    const changed = changesFrom(after.tree, this.#before.tree);
    const refusals: string[] = [];
    for (const [index, { listed, cache }] of this.#suites) {
      const own = ran.filter(({ file }) => file.suite === index);
      if (own.length === 0) continue;
      const present = await Present.of(listed, this.#checkout, after, env);
      const [traces, hasCallbacks] = [this.traces.tracesOf(index), settings.callbacks !== undefined];
      const observed = new Observed({
        suite: listed.suite,
        traces,
        present,
        touched,
        changed,
        beganAtMs,
        local,
        hasCallbacks,
      });
      refusals.push(...(await cache.record(own, observed, present)));
    }
    const [why] = refusals;
    if (!why) return;
    const cure = why.endsWith('during the run') ? '\nIf tests only write it, add it to "cache.ignore".' : '';
    this.notes.push({ kind: 'not_cached', what: plural(refusals.length, 'file'), advice: `${why}.${cure}` });
  }

  /** Returns a problem for each file that the cache had wrong. */
  #audit(ran: { file: PlannedFile; verdict: Verdict }[]): string[] {
    const hits = ran.filter(
      ({ file, verdict }) => verdict.status !== 'not_run' && 'pass' in (this.findings.get(file) ?? {}),
    );
    const wrong = hits.filter(({ verdict }) => !isPass(verdict.status));
    const what = `the cache would have skipped ${plural(hits.length, 'file')}, of which ${wrong.length || 'none'} failed`;
    this.notes.push({ kind: 'audit', what });
    return wrong.map(
      ({ file }) =>
        `The cache would have skipped ${file.path}, which failed.\nIf it depends on a file that Gorgon cannot see, add that to "cache.inputs". If on the clock, chance or a service, add the test file to "cache.never".`,
    );
  }

  /** Runs the project's reporters. What they write would otherwise look like a change to the next run. */
  async whileReporting<T>(report: () => Promise<T>): Promise<T> {
    const [before, beganAtMs] = [await this.#checkout.scan(), Date.now()];
    const reported = await report();
    const note = async (): Promise<void> => {
      const paths = reportsAmong(touchedSince(before, await this.#checkout.scan(), beganAtMs), before.tree);
      for (const { cache } of this.#suites.values()) await cache.noteReports(paths);
    };
    // If this fails, the next run only skips fewer files.
    await note().catch(ignore);
    return reported;
  }

  /** The files that hold this job's records. */
  get files(): string[] {
    return [...this.#suites.values()].map(({ cache }) => cache.file);
  }

  /** Never throws. */
  close(): Promise<void> {
    // The next run only has more to read.
    return this.#checkout.known.save().catch(ignore);
  }
}
