import { createRequire } from 'node:module';
import { relative, resolve } from 'node:path';
import { takeCoverage } from 'node:v8';
import { deferred, ignore } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { FileEnd, FileToRun, Ready } from '../../protocol/worker.ts';
import { coverageWriter } from '../coverage/coverage-writer.ts';
import { saveResults } from '../reporters/results.ts';
import { observer } from '../trace/handle.ts';
import type { Connection } from '../worker-kit/connection.ts';
import { nextTurn, onEmptyLoop } from '../worker-kit/event-loop.ts';
import type { WarmWorker } from '../worker-kit/serve.ts';
import type { MochaClass, MochaInstance, MochaRunner, Options, Runnable } from './api.ts';
import { Delay } from './delay.ts';
import { setUpFixtures, teardownChecksTests } from './global-setup.ts';
import { hasOnly, removeTests } from './internals.ts';
import { LateErrors } from './late-errors.ts';
import { configureWithPlugins, exitAsMocha, type Configured } from './options.ts';
import { keepToPart } from './part.ts';
import { record, type Recording } from './recording.ts';
import { collectResults, describeFailure, describeThrow, selection } from './results.ts';
import { RootHooks } from './root-hooks.ts';
import { suiteFiles, type SuiteFiles } from './suite-files.ts';
import { TestsByFile } from './tests-by-file.ts';

const STALLED = 'Mocha would exit here without a result: the file waits for something that can never happen.';
const ABORTED = "This file's tests did not run, because Mocha ends the run when a root hook fails.";
const LEFT_OUT = "Mocha's config leaves this file out on the machine that was to run it.";

export async function startWorker(manager: Connection): Promise<WarmWorker> {
  const { suite, solo } = manager.init;
  observer()?.coversSuite();
  const configured = await configureWithPlugins(suite.args);
  const worker = new MochaWorker(manager, configured);
  await worker.load(suiteFiles(manager.init, configured));
  const hasFixtures = solo || teardownChecksTests(configured.options, manager.init);
  const tearDown = hasFixtures ? await setUpFixtures(configured) : undefined;
  // Coverage is written after each file, so that it is uploaded with that file's attempt.
  const afterFile = suite.coverage ? takeCoverage : coverageWriter(manager.init);
  return {
    order: worker.order,
    run: (file) => worker.run(file).finally(afterFile),
    close: () => worker.close(tearDown),
  };
}

/**
 * Loads every file into one root suite, and puts one file's tests there for each run. Where the project runs
 * `mocha --parallel`, it loads a file only to run it, as Mocha's workers do.
 */
class MochaWorker {
  readonly #manager: Connection;
  readonly #Mocha: MochaClass;
  readonly #options: Options;
  readonly #loader: MochaInstance;
  readonly #hooks: RootHooks;
  readonly #lateErrors: LateErrors;
  readonly #delay: Delay | undefined;
  readonly #cwd = process.cwd();
  readonly #seen = new Set<string>();
  readonly #loadErrors = new Map<string, string>();
  #testsByFile: TestsByFile | undefined;
  #runner: MochaRunner | undefined;
  #aborted = false;

  constructor(manager: Connection, { internals, options }: Configured) {
    const { rootHooks, globalSetup: _setUp, globalTeardown: _tearDown, ...rest } = options;
    this.#manager = manager;
    this.#Mocha = internals.Mocha;
    this.#options = rest;
    this.#loader = new this.#Mocha(rest);
    this.#hooks = new RootHooks(this.#loader.suite);
    this.#loader.rootHooks(rootHooks);
    this.#lateErrors = new LateErrors(manager);
    this.#delay = options.delay ? new Delay(this.#loader.suite) : undefined;
  }

  get order(): Ready['order'] {
    return this.#testsByFile?.order(selection(this.#loader.options));
  }

  async load(whole: SuiteFiles | undefined): Promise<void> {
    const testsByFile = (this.#testsByFile = whole && new TestsByFile(this.#loader.suite, whole.files));
    for (const path of this.#options.file ?? []) {
      await this.#load(createRequire(resolve('package.json')).resolve(resolve(path)));
    }
    if (!whole || !testsByFile) return;
    const began = performance.now();
    for (const file of whole.files) {
      await this.#manager.send({ type: 'loading', file });
      testsByFile.loading = file;
      const error = whole.leftOut.has(file) ? LEFT_OUT : await this.#tryToLoad(file, nextTurn);
      this.#lateErrors.endRun(false);
      if (error === undefined) continue;
      this.#loadErrors.set(file, error);
      testsByFile.drop(file);
      // A throw inside `describe` leaves Mocha's interface inside that suite.
      this.#resetInterface();
    }
    testsByFile.loading = undefined;
    await this.#manager.send({ type: 'loading' });
    await this.#delay?.waitForAll(performance.now() - began);
    testsByFile.finishLoading();
  }

  async run({ file, part }: FileToRun): Promise<FileEnd> {
    if (this.#seen.has(file) && !part?.inOrder) throw new GorgonError('This worker has run the file before.');
    this.#checkForLateTests();
    this.#seen.add(file);
    const { suite, options } = this.#loader;
    const error = this.#testsByFile ? this.#loadErrors.get(file) : await this.#loadAlone(file);
    if (error !== undefined) return { errors: [error], noRetry: 'load-error', replace: !this.#testsByFile };
    if (this.#testsByFile) {
      this.#manager.unref();
      this.#lateErrors.startFile(file);
      this.#testsByFile.putInRoot(file);
    }
    this.#hooks.enableForFile();
    // Mocha resolves `.only` as it begins to run, among the tests that are left then.
    const canSplit = !hasOnly(suite);
    const kept = part && canSplit ? keepToPart(suite, part, selection(options)) : undefined;
    const end = this.#aborted ? this.#leaveOut() : await this.#runRoot(this.#options);
    kept?.restore();
    return { ...end, split: canSplit ? { declared: kept?.declared } : undefined };
  }

  async close(tearDown: (() => Promise<void>) | undefined): Promise<void> {
    this.#checkForLateTests();
    this.#manager.unref();
    if (this.#hooks.enableForClose()) {
      // Mocha runs no hook of a suite without tests. This one is pending, and is not reported.
      this.#loader.suite.addTest(new this.#Mocha.Test('teardown'));
      const unfiltered = { ...this.#options, grep: undefined, fgrep: undefined, forbidPending: false };
      const { errors = [] } = await this.#runRoot({ ...unfiltered, invert: false }, false);
      for (const message of errors) await this.#manager.send({ type: 'problem', message });
    }
    await tearDown?.();
    exitAsMocha(this.#options);
    if (!this.#options.exit) await this.#lateErrors.waitAtClose();
  }

  /**
   * Loads a file, and returns the error's text if that fails. An error during `settle` still counts as the
   * file's.
   */
  async #tryToLoad(file: string, settle: () => Promise<void> | undefined): Promise<string | undefined> {
    // Nothing but the file may keep the event loop going, or a file that waits for nothing would hang.
    this.#manager.unref();
    const broken = deferred<never>();
    this.#lateErrors.startFile(file, broken.reject);
    try {
      await Promise.race([this.#load(file).then(settle), broken.promise]);
      return undefined;
    } catch (error) {
      return describeThrow(error) + this.#lateErrors.originHint(error);
    }
  }

  async #loadAlone(file: string): Promise<string | undefined> {
    this.#hooks.startFile(file);
    // qunit's last suite has no end, and would take in the next file's first tests.
    if (this.#options.ui === 'qunit') this.#resetInterface();
    const error = await this.#tryToLoad(file, () => this.#delay?.wait());
    if (error !== undefined) this.#endRun();
    return error;
  }

  #resetInterface(): void {
    const { ui } = this.#options;
    this.#loader.suite.removeAllListeners('pre-require');
    this.#loader.ui(typeof ui === 'string' ? ui : 'bdd');
  }

  #leaveOut(): FileEnd {
    const hasTests = this.#loader.suite.total() > 0;
    this.#endRun();
    if (!hasTests) saveResults(this.#manager.init, (): Recording => ({ members: [], events: [] }));
    return { errors: hasTests ? [ABORTED] : [] };
  }

  /** Root hooks act on the whole suite: they see all of it, and one that fails ends the only worker's run. */
  #followRootHooks(runner: MochaRunner, testsByFile: TestsByFile): void {
    let putBack: (() => void) | undefined;
    const leave = (): void => {
      putBack?.();
      putBack = undefined;
    };
    runner.on('hook', (hook: Runnable) => {
      if (this.#hooks.kindOf(hook)?.endsWith('All')) putBack = testsByFile.showAll();
    });
    runner.on('hook end', leave);
    runner.on('fail', (hook: Runnable) => {
      leave();
      this.#aborted ||= this.#manager.init.solo && Boolean(this.#hooks.kindOf(hook)?.endsWith('Each'));
    });
  }

  async #load(file: string): Promise<void> {
    this.#delay?.expect(file);
    this.#loader.files = [file];
    await unlessStalled(this.#loader.loadFilesAsync());
  }

  async #runRoot(options: Options, reportTests = true): Promise<FileEnd> {
    let finish = (): string[] => [];
    let recorded: (() => Recording) | undefined;
    const follow = (runner: MochaRunner): void => {
      if (this.#testsByFile) this.#followRootHooks(runner, this.#testsByFile);
      this.#lateErrors.follow(runner);
      if (this.#manager.init.resultsFile) recorded = record(runner, reportTests ? 'all' : 'failures');
      this.#hooks.follow(runner, (stage) => void this.#manager.send({ type: 'stage', stage }));
      finish = collectResults(runner, {
        onTests: reportTests ? (tests): void => void this.#manager.sendTests(tests) : ignore,
        describe: (error) => describeFailure(this.#Mocha, error) + this.#lateErrors.originHint(error),
        isSelected: selection(mocha.options),
      });
    };
    // Not an arrow function, because Mocha calls it with `new`.
    function reporter(runner: MochaRunner): void {
      follow(runner);
    }
    const mocha = new this.#Mocha({ ...options, ui: ignore, delay: false, reporter });
    mocha.suite = this.#loader.suite;
    mocha.cleanReferencesAfterRun(false);
    // The last runner is disposed of only now, so that Mocha's handler for unhandled rejections stays between
    // files.
    this.#runner?.dispose();
    this.#lateErrors.adoptFinished();
    const ended = deferred();
    this.#runner = this.#lateErrors.interceptUncaught(() => mocha.run(() => ended.resolve()));
    try {
      await unlessStalled(ended.promise);
      return { errors: finish() };
    } catch {
      // `ended` never rejects, so this is the stall.
      return { errors: [...finish(), STALLED], replace: true };
    } finally {
      if (recorded) saveResults(this.#manager.init, recorded);
      this.#endRun();
      await nextTurn();
    }
  }

  #endRun(): void {
    removeTests(this.#loader.suite);
    this.#lateErrors.endRun();
    this.#delay?.reset();
  }

  #checkForLateTests(): void {
    // In a worker that loads file by file, the tests that `--file` declared are not late: they run with the
    // first file.
    if (this.#seen.size === 0 && !this.#testsByFile) return;
    const files = new Set<string>();
    this.#loader.suite.eachTest(({ file = '' }) => files.add(relative(this.#cwd, file)));
    removeTests(this.#loader.suite);
    for (const file of files) {
      const message = `Tests were declared after ${file} had ended, and did not run. Declare them as the file loads, or use --delay and call run() in that file.`;
      void this.#manager.send({ type: 'problem', message });
    }
  }
}

async function unlessStalled(work: Promise<void>): Promise<void> {
  const stalled = deferred<never>();
  const release = onEmptyLoop(() => stalled.reject(new GorgonError(STALLED)));
  await Promise.race([work, stalled.promise]).finally(release);
}
