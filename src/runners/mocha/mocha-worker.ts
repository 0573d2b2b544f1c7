import { createRequire } from 'node:module';
import { relative, resolve } from 'node:path';
import { takeCoverage } from 'node:v8';
import { deferred, ignore } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { FileEnd, FileToRun, Ready } from '../../protocol/worker.ts';
import { nextTurn, onDry } from '../worker-kit/event-loop.ts';
import type { Link } from '../worker-kit/link.ts';
import type { WarmWorker } from '../worker-kit/serve.ts';
import type { MochaClass, MochaInstance, MochaRunner, Options, Runnable } from './api.ts';
import { collectResults, selection } from './collect.ts';
import { Delay } from './delay.ts';
import { exitAsMocha } from './exit.ts';
import { describeFailure, describeThrow } from './failure.ts';
import { judgesTests, setUpFixtures } from './fixtures.ts';
import { hasOnly, removeTests } from './internals.ts';
import { Leftovers } from './leftovers.ts';
import { configureWithPlugins, type Configured } from './options.ts';
import { keepToPart } from './part.ts';
import { RootHooks } from './root-hooks.ts';
import { Shares } from './shares.ts';
import { suiteFiles, type SuiteFiles } from './suite-files.ts';

const STALLED = 'Mocha would exit here without a result: the file waits for something that can never happen.';
const ABORTED = "This file's tests did not run, because Mocha ends the run when a root hook fails.";
const LEFT_OUT = "Mocha's config leaves this file out on the machine that was to run it.";

export async function startWorker(link: Link): Promise<WarmWorker> {
  const { suite, solo } = link.init;
  const configured = await configureWithPlugins(suite.args);
  const worker = new MochaWorker(link, configured);
  await worker.load(suiteFiles(link.init, configured));
  const hasFixtures = solo || judgesTests(configured.options, link.init);
  const tearDown = hasFixtures ? await setUpFixtures(configured) : undefined;
  // Each file's counts go home with its attempt.
  const afterFile = suite.coverage ? takeCoverage : ignore;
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
  readonly #link: Link;
  readonly #Mocha: MochaClass;
  readonly #options: Options;
  readonly #loader: MochaInstance;
  readonly #hooks: RootHooks;
  readonly #leftovers: Leftovers;
  readonly #delay: Delay | undefined;
  readonly #cwd = process.cwd();
  readonly #seen = new Set<string>();
  readonly #loadErrors = new Map<string, string>();
  #shares: Shares | undefined;
  #runner: MochaRunner | undefined;
  #aborted = false;

  constructor(link: Link, { internals, options }: Configured) {
    const { rootHooks, globalSetup: _setUp, globalTeardown: _tearDown, ...rest } = options;
    this.#link = link;
    this.#Mocha = internals.Mocha;
    this.#options = rest;
    this.#loader = new this.#Mocha(rest);
    this.#hooks = new RootHooks(this.#loader.suite);
    this.#loader.rootHooks(rootHooks);
    this.#leftovers = new Leftovers(link);
    this.#delay = options.delay ? new Delay(this.#loader.suite) : undefined;
  }

  get order(): Ready['order'] {
    return this.#shares?.order(selection(this.#loader.options));
  }

  async load(whole: SuiteFiles | undefined): Promise<void> {
    const shares = (this.#shares = whole && new Shares(this.#loader.suite, whole.files));
    for (const path of this.#options.file ?? []) {
      await this.#load(createRequire(resolve('package.json')).resolve(resolve(path)));
    }
    if (!whole || !shares) return;
    const began = performance.now();
    for (const file of whole.files) {
      await this.#link.send({ type: 'loading', file });
      shares.loading = file;
      const error = whole.leftOut.has(file) ? LEFT_OUT : await this.#tryToLoad(file, nextTurn);
      this.#leftovers.endRun(false);
      if (error === undefined) continue;
      this.#loadErrors.set(file, error);
      shares.drop(file);
      // A throw inside `describe` leaves Mocha's interface inside that suite.
      this.#resetInterface();
    }
    shares.loading = undefined;
    await this.#link.send({ type: 'loading' });
    await this.#delay?.waitForAll(performance.now() - began);
    shares.settle();
  }

  async run({ file, part }: FileToRun): Promise<FileEnd> {
    if (this.#seen.has(file) && !part?.inOrder) throw new GorgonError('This worker has run the file before.');
    this.#checkForLateTests();
    this.#seen.add(file);
    const { suite, options } = this.#loader;
    const error = this.#shares ? this.#loadErrors.get(file) : await this.#loadAlone(file);
    if (error !== undefined) return { errors: [error], noRetry: 'load-error', replace: !this.#shares };
    if (this.#shares) {
      this.#link.unref();
      this.#leftovers.startFile(file);
      this.#shares.putInRoot(file);
    }
    this.#hooks.armForFile();
    // Mocha resolves `.only` as it begins to run, among the tests that are left then.
    const canSplit = !hasOnly(suite);
    const kept = part && canSplit ? keepToPart(suite, part, selection(options)) : undefined;
    const end = this.#aborted ? this.#leaveOut() : await this.#runRoot(this.#options);
    kept?.restore();
    return { ...end, split: canSplit ? { declared: kept?.declared } : undefined };
  }

  async close(tearDown: (() => Promise<void>) | undefined): Promise<void> {
    this.#checkForLateTests();
    this.#link.unref();
    if (this.#hooks.armForClose()) {
      // Mocha runs no hook of a suite without tests. This one is pending, and is not reported.
      this.#loader.suite.addTest(new this.#Mocha.Test('teardown'));
      const unfiltered = { ...this.#options, grep: undefined, fgrep: undefined, forbidPending: false };
      const { errors = [] } = await this.#runRoot({ ...unfiltered, invert: false }, false);
      for (const message of errors) await this.#link.send({ type: 'problem', message });
    }
    await tearDown?.();
    exitAsMocha(this.#options);
    if (!this.#options.exit) await this.#leftovers.waitAtClose();
  }

  /** Returns why it could not be loaded. `settle` is a wait in which a throw still counts as the file's. */
  async #tryToLoad(file: string, settle: () => Promise<void> | undefined): Promise<string | undefined> {
    // Nothing but the file may keep the event loop going, or a file that waits for nothing would hang.
    this.#link.unref();
    const broken = deferred<never>();
    this.#leftovers.startFile(file, broken.reject);
    try {
      await Promise.race([this.#load(file).then(settle), broken.promise]);
      return undefined;
    } catch (error) {
      return describeThrow(error) + this.#leftovers.doubtAbout(error);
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
    return { errors: hasTests ? [ABORTED] : [] };
  }

  /** Root hooks act on the whole suite: they see all of it, and one that fails ends the only worker's run. */
  #followRootHooks(runner: MochaRunner, shares: Shares): void {
    let putBack: (() => void) | undefined;
    const leave = (): void => {
      putBack?.();
      putBack = undefined;
    };
    runner.on('hook', (hook: Runnable) => {
      if (this.#hooks.kindOf(hook)?.endsWith('All')) putBack = shares.showAll();
    });
    runner.on('hook end', leave);
    runner.on('fail', (hook: Runnable) => {
      leave();
      this.#aborted ||= this.#link.init.solo && Boolean(this.#hooks.kindOf(hook)?.endsWith('Each'));
    });
  }

  async #load(file: string): Promise<void> {
    this.#delay?.expect(file);
    this.#loader.files = [file];
    await unlessStalled(this.#loader.loadFilesAsync());
  }

  async #runRoot(options: Options, reportTests = true): Promise<FileEnd> {
    let finish = (): string[] => [];
    const follow = (runner: MochaRunner): void => {
      if (this.#shares) this.#followRootHooks(runner, this.#shares);
      this.#hooks.follow(runner, (stage) => void this.#link.send({ type: 'stage', stage }));
      finish = collectResults(runner, {
        onTests: reportTests ? (tests): void => void this.#link.sendTests(tests) : ignore,
        describe: (error) => describeFailure(this.#Mocha, error) + this.#leftovers.doubtAbout(error),
        isSelected: selection(mocha.options),
      });
    };
    // Mocha calls it with `new`.
    function reporter(runner: MochaRunner): void {
      follow(runner);
    }
    const mocha = new this.#Mocha({ ...options, ui: ignore, delay: false, reporter });
    mocha.suite = this.#loader.suite;
    mocha.cleanReferencesAfterRun(false);
    // Only now, so that Mocha's way with unhandled rejections also holds between files.
    this.#runner?.dispose();
    const ended = deferred();
    this.#runner = this.#leftovers.standBeforeMocha(() => mocha.run(() => ended.resolve()));
    try {
      await unlessStalled(ended.promise);
      return { errors: finish() };
    } catch {
      return { errors: [...finish(), STALLED], replace: true };
    } finally {
      this.#endRun();
      await nextTurn();
    }
  }

  #endRun(): void {
    removeTests(this.#loader.suite);
    this.#leftovers.endRun();
    this.#delay?.reset();
  }

  #checkForLateTests(): void {
    // Loading file by file, what `--file` declared waits for the first one.
    if (this.#seen.size === 0 && !this.#shares) return;
    const files = new Set<string>();
    this.#loader.suite.eachTest(({ file = '' }) => files.add(relative(this.#cwd, file)));
    removeTests(this.#loader.suite);
    for (const file of files) {
      const message = `Tests were declared after ${file} had ended, and did not run. Declare them as the file loads, or use --delay and call run() in that file.`;
      void this.#link.send({ type: 'problem', message });
    }
  }
}

async function unlessStalled(work: Promise<void>): Promise<void> {
  const stalled = deferred<never>();
  const release = onDry(() => stalled.reject(new GorgonError(STALLED)));
  await Promise.race([work, stalled.promise]).finally(release);
}
