import { createRequire } from 'node:module';
import { relative, resolve } from 'node:path';
import { takeCoverage } from 'node:v8';
import { GorgonError } from '../../errors/gorgon-error.ts';
import type { FileEnd, FileToRun } from '../../protocol/worker.ts';
import { deferred, ignore } from '../../waiting/waiting.ts';
import type { Link } from '../worker-kit/link.ts';
import type { WarmWorker } from '../worker-kit/serve.ts';
import type { MochaClass, MochaInstance, MochaRunner, Options } from './api.ts';
import { collectResults, selection } from './collect.ts';
import { mochaData } from './data.ts';
import { Delay } from './delay.ts';
import { nextTurn, onDry } from './event-loop.ts';
import { describeFailure, describeThrow } from './failure.ts';
import { hasOnly, removeTests } from './internals.ts';
import { Leftovers } from './leftovers.ts';
import { configureWithPlugins, type Configured } from './options.ts';
import { keepToPart } from './part.ts';
import { RootHooks } from './root-hooks.ts';

const STALLED = 'Mocha would exit here without a result: the file waits for something that can never happen.';

export async function startWorker(link: Link): Promise<WarmWorker> {
  const worker = new MochaWorker(link, await configureWithPlugins(link.init.suite.args));
  await worker.loadSetUpFiles();
  // Each file's counts go home with its attempt.
  const afterFile = link.init.suite.coverage ? takeCoverage : ignore;
  return { run: (file) => worker.run(file).finally(afterFile), close: () => worker.close() };
}

/**
 * Loads every file into one root suite, as serial Mocha does, so that `this` in root hooks and any saved
 * `describe` or `it` stay valid. The tests leave the suite after their run.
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
  #runner: MochaRunner | undefined;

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

  async loadSetUpFiles(): Promise<void> {
    for (const path of this.#options.file ?? []) {
      await this.#load(createRequire(resolve('package.json')).resolve(resolve(path)));
    }
    if (this.#loader.suite.total() > 0) {
      this.#notice("Tests in Mocha's --file files run once in each worker, and count with its first file.");
    }
  }

  async run({ file, part }: FileToRun): Promise<FileEnd> {
    if (this.#seen.has(file)) throw new GorgonError('This worker has loaded the file before.');
    this.#checkForLateTests();
    this.#seen.add(file);
    // Nothing but the file may keep the event loop going, or a file that waits for nothing would hang.
    this.#link.unref();
    const broken = deferred<never>();
    this.#hooks.startFile(file);
    this.#leftovers.startFile(file, broken.reject);
    try {
      await Promise.race([this.#load(file), broken.promise]);
      await Promise.race([this.#delay?.wait(), broken.promise]);
    } catch (error) {
      this.#endRun();
      // A throw inside `describe` leaves Mocha's interface inside that suite.
      const errors = [describeThrow(error) + this.#leftovers.doubtAbout(error)];
      return { errors, noRetry: 'load-error', replace: true };
    }
    this.#warnOfReach(relative(this.#cwd, file));
    this.#hooks.armForFile();
    const { suite, options } = this.#loader;
    // Mocha resolves `.only` as it begins to run, among the tests that are left then.
    const split = hasOnly(suite)
      ? undefined
      : { declared: part && keepToPart(suite, part, selection(options)) };
    return { ...(await this.#runRoot(this.#options)), split };
  }

  async close(): Promise<void> {
    this.#checkForLateTests();
    this.#link.unref();
    if (this.#hooks.armForClose()) {
      // Mocha runs no hook of a suite without tests. This one is pending, and is not reported.
      this.#loader.suite.addTest(new this.#Mocha.Test('teardown'));
      const unfiltered = { ...this.#options, grep: undefined, fgrep: undefined, forbidPending: false };
      const { errors = [] } = await this.#runRoot({ ...unfiltered, invert: false }, false);
      for (const message of errors) await this.#link.send({ type: 'problem', message });
    }
    if (!this.#options.exit) await this.#leftovers.waitAtClose();
  }

  async #load(file: string): Promise<void> {
    if (this.#options.ui === 'qunit') {
      // Its last suite has no end, and would take in the next file's first tests.
      this.#loader.suite.removeAllListeners('pre-require');
      this.#loader.ui('qunit');
    }
    this.#delay?.expect(file);
    this.#loader.files = [file];
    await unlessStalled(this.#loader.loadFilesAsync());
  }

  async #runRoot(options: Options, reportTests = true): Promise<FileEnd> {
    let finish = (): string[] => [];
    const follow = (runner: MochaRunner): void => {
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
    if (this.#seen.size === 0) return;
    const files = new Set<string>();
    this.#loader.suite.eachTest(({ file = '' }) => files.add(relative(this.#cwd, file)));
    removeTests(this.#loader.suite);
    for (const file of files) {
      const message = `Tests were declared after ${file} had ended, and did not run. Declare them as the file loads, or use --delay and call run() in that file.`;
      void this.#link.send({ type: 'problem', message });
    }
  }

  #warnOfReach(name: string): void {
    if (!mochaData(this.#link.init.suite.data).serial) return;
    if (this.#hooks.fileHasOwn) {
      this.#notice(
        `${name} has a hook outside any describe. Mocha alone applies it to every file, Gorgon only to this one. To share it, use --file or a root hook plugin.`,
      );
    }
    if (hasOnly(this.#loader.suite)) {
      this.#notice(
        `${name} has .only. Mocha alone would leave out the other files' tests; Gorgon runs them.`,
      );
    }
  }

  #notice(message: string): void {
    void this.#link.send({ type: 'notice', message });
  }
}

async function unlessStalled(work: Promise<void>): Promise<void> {
  const stalled = deferred<never>();
  const release = onDry(() => stalled.reject(new GorgonError(STALLED)));
  await Promise.race([work, stalled.promise]).finally(release);
}
