import { writeSync } from 'node:fs';
import { relative } from 'node:path';
import { deferred, type Deferred } from '../../base/async/async.ts';
import { describeExit } from '../../base/process/describe-exit.ts';
import type { Part } from '../../protocol/job.ts';
import type { Exit, FileToRun } from '../../protocol/worker.ts';
import { saveCoverage } from '../coverage/child.ts';
import { changedSnapshots } from '../worker-kit/changed-files.ts';
import type { Link } from '../worker-kit/link.ts';
import type { Reporter, Specification, TestError, Vitest } from './api.ts';
import type { Catalogue } from './catalogue.ts';
import { divertCoverage, forTravel, type SuiteRun } from './coverage.ts';
import { Forks } from './forks.ts';
import { isTypecheck, type Instance } from './instance.ts';
import { hasKnownInternals, onFetch } from './internals.ts';
import { KeptWorker } from './kept-worker.ts';
import { canSplit, keepToPart } from './part.ts';
import {
  declaredTests,
  printedUnhandled,
  readModule,
  readTests,
  shuffleOf,
  takeUnhandled,
  type Outcome,
} from './results.ts';

export interface SlotOptions {
  link: Link;
  /** Its `vitest` is this slot's alone: a whole instance, or a view of a shared one. */
  instance: Instance;
  /** The reporter that `vitest` was made with. The slot gives it its hooks. */
  reporter: Reporter;
  catalogue: Catalogue;
  /** The worker's variables. */
  env: NodeJS.ProcessEnv;
  /** The worker's log, open for writing. */
  log: number;
  /** A process died between two files, which leaves the pool unfit for another. */
  onBroken: () => void;
}

interface Running {
  spec: Specification;
  stage: 'setup' | 'file' | 'ended';
  death: Deferred<Exit>;
}

/** Runs one worker's files, one at a time, each in a process or thread of Vitest's own pool. */
export class Slot {
  private readonly vitest: Vitest;
  private readonly forks: Forks;
  private readonly kept: KeptWorker;
  private readonly covered: SuiteRun[];
  private running: Running | undefined;
  private lastFile: string | undefined;

  constructor(private readonly options: SlotOptions) {
    const { instance, reporter, env, log } = options;
    const { vitest } = instance;
    this.vitest = vitest;
    this.forks = new Forks(log, (exit) => this.onDeath(exit));
    this.covered = divertCoverage(vitest);
    this.kept = new KeptWorker(instance.node);
    vitest.config.env = { ...(env as Record<string, string>), ...vitest.config.env, ...this.forks.mark };
    // A pool of one would call every worker 1. A project's `env` is applied after the pool's numbers.
    const { VITEST_POOL_ID = '1', VITEST_WORKER_ID = '1' } = env;
    // `describe.shuffle` would otherwise draw a seed that nobody learns.
    const seed = (vitest.config.sequence.seed ??= options.link.init.seed);
    for (const project of vitest.projects) {
      project.config.sequence.seed ??= seed;
      project.config.env = { ...project.config.env, VITEST_POOL_ID, VITEST_WORKER_ID };
      if (hasKnownInternals(vitest)) onFetch(project, (id) => this.onFetch(id));
    }
    reporter.onTestModuleCollected = (): void => this.leaveSetup();
    reporter.onTestModuleEnd = (): void => {
      if (this.running) this.running.stage = 'ended';
    };
    reporter.onUserConsoleLog = ({ content, type, taskId = '' }): void => {
      const { config, state } = vitest;
      const entity = state.getReportedEntity(state.idMap.get(taskId));
      if (config.silent !== true && config.onConsoleLog?.(content, type, entity) !== false) {
        writeSync(log, content);
      }
    };
  }

  async run(file: FileToRun): Promise<Outcome> {
    const { catalogue, link } = this.options;
    const listed = catalogue.find(file);
    this.reportLate(takeUnhandled(this.vitest));
    if (isTypecheck(listed)) {
      const { outcome, problems } = await catalogue.typecheck(listed);
      for (const message of problems) await link.send({ type: 'problem', message });
      process.exitCode = undefined;
      return outcome;
    }
    const project = this.vitest.projects.find(({ name }) => name === listed.project.name) ?? listed.project;
    const keptPool = this.kept.poolFor(project);
    if (!keptPool) await this.kept.release();
    const spec = project.createSpecification(listed.moduleId, listed.testLines, keptPool ?? listed.pool);
    const stage = project.config.setupFiles.length > 0 ? 'setup' : 'file';
    const death = deferred<Exit>();
    const beganAtMs = Date.now();
    this.running = { spec, stage, death };
    void link.send({ type: 'stage', stage });
    const { part } = file;
    const undoPart = part && keepToPart(this.vitest, project, part, link.init.scratch);
    try {
      const crash = await Promise.race([death.promise, this.runInPool(spec)]);
      const outcome = crash
        ? { tests: readTests(this.vitest, spec.testModule, part), errors: [], crash, replace: true }
        : this.readOutcome(spec, part);
      const { added, updated } = this.vitest.snapshot.summary;
      await this.sendHome(spec, added + updated > 0, beganAtMs);
      return added + updated > 0 ? { ...outcome, noRetry: 'wrote-snapshot' } : outcome;
    } finally {
      undoPart?.();
      this.running = undefined;
      this.lastFile = spec.moduleId;
      // Vitest keeps every result, and sorts them all after each run.
      this.vitest.state.filesMap.clear();
      this.vitest.state.idMap.clear();
    }
  }

  /** After the last file. `closePool` is skipped for a pool that has lost a process, which never closes. */
  async close(closePool: () => Promise<unknown>): Promise<void> {
    this.lastFile = undefined;
    if (!this.forks.isAbandoned) {
      await this.kept.release();
      this.reportLate(takeUnhandled(this.vitest));
      await closePool();
    }
    await this.kill();
  }

  /** Ends the running file, if any, and reports the tests that it finished. */
  async kill(): Promise<void> {
    this.options.reporter.onUserConsoleLog = undefined;
    await this.forks.abandon();
    await this.options.link.sendTests(readTests(this.vitest, this.running?.spec.testModule));
  }

  private async sendHome(
    { moduleId, project }: Specification,
    wrote: boolean,
    sinceMs: number,
  ): Promise<void> {
    const { vitest } = this;
    const { init, send } = this.options.link;
    const runs = this.covered.splice(0).map((run) => forTravel(vitest, run));
    saveCoverage(init.coverageFolder, await Promise.all(runs));
    // An update may also remove snapshots, which Vitest does not count as writing.
    if (init.inPlace || (!wrote && vitest.config.snapshotOptions.updateSnapshot !== 'all')) return;
    const own = vitest.snapshot.resolvePath(moduleId, { config: project.serializedConfig });
    await send({
      type: 'wrote',
      paths: [own, ...(wrote ? await changedSnapshots(init.root, moduleId, sinceMs) : [])],
    });
  }

  private async runInPool(spec: Specification): Promise<undefined> {
    await this.vitest.runTestSpecifications([spec]);
    // Vitest 4 ends a file's process in the background, where it would hold its ports into the next file.
    if (this.options.instance.framework.major >= 4 && !this.kept.isAlive) await this.forks.ended();
    return undefined;
  }

  private readOutcome(spec: Specification, part: Part | undefined): Outcome {
    const { vitest } = this;
    const outcome = readModule(vitest, spec.testModule, part);
    const unhandled = takeUnhandled(vitest);
    const isOwn = (error: TestError): boolean => (error.VITEST_TEST_PATH ?? spec.moduleId) === spec.moduleId;
    this.reportLate(unhandled.filter((error) => !isOwn(error)));
    const own = unhandled.filter(isOwn).map((error) => printedUnhandled(vitest, error, spec.project));
    const finished = this.running?.stage === 'ended';
    const splits = canSplit(vitest, spec.project) && vitest.snapshot.summary.total === 0;
    const split = splits ? { declared: part && declaredTests(spec.testModule, part) } : undefined;
    const errors = [...own, ...outcome.errors];
    // Vitest has set it for this failure, which is the ledger's to judge.
    if (errors.length > 0 || spec.testModule?.state() !== 'passed') process.exitCode = undefined;
    return { ...outcome, errors, split, shuffle: shuffleOf(vitest, spec), replace: !finished };
  }

  /** Vitest's text names the file that each came from. */
  private reportLate(errors: TestError[]): void {
    for (const error of errors) {
      process.exitCode = undefined;
      void this.options.link.send({ type: 'problem', message: printedUnhandled(this.vitest, error) });
    }
  }

  private onFetch(id: string): void {
    if (this.running?.stage === 'setup' && this.running.spec.moduleId.endsWith(id.replace(/^\/@fs/, ''))) {
      this.leaveSetup();
    }
  }

  private leaveSetup(): void {
    if (this.running?.stage !== 'setup') return;
    this.running.stage = 'file';
    void this.options.link.send({ type: 'stage', stage: 'file' });
  }

  private onDeath(exit: Exit): void {
    const { link, onBroken } = this.options;
    if (this.running) {
      this.running.death.resolve(exit);
    } else if (this.lastFile !== undefined) {
      const file = relative(link.init.root, this.lastFile);
      const message = `A Vitest process ${describeExit(exit)} after ${file} had ended.`;
      void link.send({ type: 'problem', message }).then(onBroken);
    }
  }
}
