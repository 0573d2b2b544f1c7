import { writeSync } from 'node:fs';
import { relative } from 'node:path';
import { deferred, type Deferred } from '../../base/async/async.ts';
import { describeExit } from '../../base/process/describe-exit.ts';
import type { Part } from '../../protocol/job.ts';
import type { Exit, FileToRun } from '../../protocol/worker.ts';
import { saveCoverage } from '../coverage/data.ts';
import { saveResults } from '../reporters/results.ts';
import { changedSnapshots, likelySnapshotsOf } from '../worker-kit/changed-files.ts';
import type { Connection } from '../worker-kit/connection.ts';
import type { Reporter, Specification, TestError, Vitest } from './api.ts';
import { changedScreenshots, isInBrowser, newReferences, wroteReference } from './browser.ts';
import { divertCoverage, toPortable, type SuiteRun } from './coverage.ts';
import { Forks } from './forks.ts';
import { isTypecheck, type Instance } from './instance.ts';
import { hasKnownInternals, onFetch, requireFetch } from './internals.ts';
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
import { ReusablePool } from './reusable-pool.ts';
import type { SpecIndex } from './spec-index.ts';

export interface VitestWorkerOptions {
  manager: Connection;
  /** Its `vitest` is this worker's alone: a whole instance, or a view of a shared one. */
  instance: Instance;
  /** The reporter that `vitest` was made with. The worker sets its hooks. */
  reporter: Reporter;
  specIndex: SpecIndex;
  /** The worker's variables. */
  env: NodeJS.ProcessEnv;
  /** The worker's log, open for writing. */
  log: number;
  /** Called when a process dies between two files, after which the pool cannot run another. */
  onBroken: () => void;
}

interface Running {
  spec: Specification;
  stage: 'setup' | 'file' | 'ended';
  crashed: Deferred<Exit>;
}

/** Runs one worker's files, one at a time, each in a process or thread of Vitest's own pool. */
export class VitestWorker {
  private readonly vitest: Vitest;
  private readonly forks: Forks;
  private readonly reusablePool: ReusablePool;
  private readonly coverageRuns: SuiteRun[];
  private running: Running | undefined;
  private lastFile: string | undefined;

  constructor(private readonly options: VitestWorkerOptions) {
    const { instance, reporter, env, log } = options;
    const { vitest } = instance;
    this.vitest = vitest;
    this.forks = new Forks(log, (exit) => this.onCrash(exit));
    this.coverageRuns = divertCoverage(vitest);
    this.reusablePool = new ReusablePool(instance.node);
    vitest.config.env = { ...(env as Record<string, string>), ...vitest.config.env, ...this.forks.mark };
    // A pool of one would call every worker 1. A project's `env` is applied after the pool's numbers.
    const { VITEST_POOL_ID = '1', VITEST_WORKER_ID = '1' } = env;
    // `describe.shuffle` would otherwise draw a seed that nobody learns.
    const seed = (vitest.config.sequence.seed ??= options.manager.init.seed);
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
    const { specIndex, manager } = this.options;
    const listed = specIndex.find(file);
    this.reportLate(takeUnhandled(this.vitest));
    if (isTypecheck(listed)) {
      const { outcome, task, problems } = await specIndex.typecheck(listed);
      if (task) saveResults(manager.init, () => ({ task, unhandled: [] }));
      for (const message of problems) await manager.send({ type: 'problem', message });
      process.exitCode = undefined;
      return outcome;
    }
    const project = this.vitest.projects.find(({ name }) => name === listed.project.name) ?? listed.project;
    const poolName = this.reusablePool.poolFor(project);
    if (!poolName) await this.reusablePool.release();
    const spec = project.createSpecification(listed.moduleId, listed.testLines, poolName ?? listed.pool);
    // A browser gives no sign of having run the set-up files.
    const stage = project.config.setupFiles.length > 0 && !isInBrowser(spec) ? 'setup' : 'file';
    if (stage === 'setup') requireFetch(project, spec.moduleId);
    const crashed = deferred<Exit>();
    const beganAtMs = Date.now();
    this.running = { spec, stage, crashed };
    void manager.send({ type: 'stage', stage });
    const { part } = file;
    const undoPart = part && keepToPart(this.vitest, project, part, manager.init.scratch);
    try {
      const crash = await Promise.race([crashed.promise, this.runInPool(spec)]);
      const outcome = crash
        ? { tests: readTests(this.vitest, spec.testModule, part), errors: [], crash, replace: true }
        : this.readOutcome(spec, part);
      const { added, updated } = this.vitest.snapshot.summary;
      await this.reportWrittenFiles(spec, added + updated > 0, beganAtMs);
      if (isInBrowser(spec)) await this.reportScreenshots(spec, outcome, beganAtMs);
      return added + updated > 0 || wroteReference(outcome)
        ? { ...outcome, noRetry: 'wrote-snapshot' }
        : outcome;
    } finally {
      undoPart?.();
      this.running = undefined;
      this.lastFile = spec.moduleId;
      // Vitest keeps every result, and sorts them all after each run.
      this.vitest.state.filesMap.clear();
      this.vitest.state.idMap.clear();
    }
  }

  /**
   * Call it after the last file. `closePool` is skipped for a pool that has lost a process, which never
   * closes.
   */
  async close(closePool: () => Promise<unknown>): Promise<void> {
    this.lastFile = undefined;
    if (!this.forks.isAbandoned) {
      await this.reusablePool.release();
      this.reportLate(takeUnhandled(this.vitest));
      await closePool();
    }
    await this.kill();
  }

  /** Ends the running file, if any, and reports the tests that it finished. */
  async kill(): Promise<void> {
    this.options.reporter.onUserConsoleLog = undefined;
    await this.forks.abandon();
    await this.options.manager.sendTests(readTests(this.vitest, this.running?.spec.testModule));
  }

  private async reportWrittenFiles(
    { moduleId, project }: Specification,
    wrote: boolean,
    sinceMs: number,
  ): Promise<void> {
    const { vitest } = this;
    const { init, send } = this.options.manager;
    const runs = this.coverageRuns.splice(0).map((run) => toPortable(vitest, run));
    saveCoverage(init.coverageFolder, await Promise.all(runs));
    // An update may also remove snapshots, which Vitest does not count as writing.
    const updates = vitest.config.snapshotOptions.updateSnapshot === 'all';
    if (init.inPlace || (!wrote && !updates)) return;
    const own = vitest.snapshot.resolvePath(moduleId, { config: project.serializedConfig });
    const others = wrote ? await changedSnapshots(init.root, moduleId, sinceMs) : [];
    const unasked = updates ? [] : [own, ...likelySnapshotsOf(moduleId, others, init.root)];
    await send({ type: 'wrote', paths: [own, ...others], unasked });
  }

  private async reportScreenshots(
    { testModule }: Specification,
    outcome: Outcome,
    sinceMs: number,
  ): Promise<void> {
    const { init, send } = this.options.manager;
    const updates = this.vitest.config.snapshotOptions.updateSnapshot === 'all';
    if (init.inPlace || (testModule?.state() === 'passed' && !updates)) return;
    const paths = await changedScreenshots(init.root, sinceMs);
    await send({ type: 'wrote', paths, unasked: updates ? [] : newReferences(outcome, paths) });
  }

  private async runInPool(spec: Specification): Promise<undefined> {
    await this.vitest.runTestSpecifications([spec]);
    // Vitest 4 ends a file's process in the background, where it would hold its ports into the next file.
    if (this.options.instance.framework.major >= 4 && !this.reusablePool.isAlive) await this.forks.ended();
    return undefined;
  }

  private readOutcome(spec: Specification, part: Part | undefined): Outcome {
    const { vitest } = this;
    const outcome = readModule(vitest, spec.testModule, part);
    const unhandled = takeUnhandled(vitest);
    const isOwn = (error: TestError): boolean => (error.VITEST_TEST_PATH ?? spec.moduleId) === spec.moduleId;
    this.reportLate(unhandled.filter((error) => !isOwn(error)));
    const own = unhandled.filter(isOwn).map((error) => printedUnhandled(vitest, error, spec.project));
    const task = spec.testModule?.task;
    if (task) saveResults(this.options.manager.init, () => ({ task, unhandled: unhandled.filter(isOwn) }));
    const finished = this.running?.stage === 'ended';
    const splits = canSplit(vitest, spec.project) && vitest.snapshot.summary.total === 0;
    const split = splits ? { declared: part && declaredTests(spec.testModule, part) } : undefined;
    const errors = [...own, ...outcome.errors];
    // Vitest has set the exit code for this failure. It is cleared, since the file's result reports the
    // failure.
    if (errors.length > 0 || spec.testModule?.state() !== 'passed') process.exitCode = undefined;
    return { ...outcome, errors, split, shuffle: shuffleOf(vitest, spec), replace: !finished };
  }

  /** Reports errors from files that have ended. Vitest's text names the file that each came from. */
  private reportLate(errors: TestError[]): void {
    for (const error of errors) {
      process.exitCode = undefined;
      void this.options.manager.send({ type: 'problem', message: printedUnhandled(this.vitest, error) });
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
    void this.options.manager.send({ type: 'stage', stage: 'file' });
  }

  private onCrash(exit: Exit): void {
    const { manager, onBroken } = this.options;
    if (this.running) {
      this.running.crashed.resolve(exit);
    } else if (this.lastFile !== undefined) {
      const file = relative(manager.init.root, this.lastFile);
      const message = `A Vitest process ${describeExit(exit)} after ${file} had ended.`;
      void manager.send({ type: 'problem', message }).then(onBroken);
    }
  }
}
