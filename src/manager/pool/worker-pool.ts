// The processes that run tests. Each is a runner-process.ts that talks to the manager through ipc-server.ts.
// starting.ts waits for one to be ready, and stopping.ts checks how it ends.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { deferred, ignore, unlessAborted, type Deferred } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { MARKER_VARIABLE } from '../../base/process/environment.ts';
import { setUpLimitMs } from '../../protocol/callbacks.ts';
import { usesOneSlot, type RunOrder, type Suite } from '../../protocol/job.ts';
import type { Assignment } from '../../protocol/manager.ts';
import type { Init, Ready } from '../../protocol/worker.ts';
import { runnerNamed } from '../../runners/registry.ts';
import type { Command, Launch } from '../../runners/runner.ts';
import type { Start } from '../../runners/standby/likeness.ts';
import { Standby } from '../../runners/standby/standby.ts';
import { Standbys } from '../../runners/standby/standbys.ts';
import type { ArtifactUploader } from '../upload/artifact-uploader.ts';
import type { Traces } from '../upload/traces.ts';
import { jobEnv, withCoverage, workerVariables } from './environments.ts';
import type { IpcServer } from './ipc-server.ts';
import { MemoryWatchdog } from './memory-watchdog.ts';
import { RunnerProcess, type Diagnostic } from './runner-process.ts';
import { awaitReady, withStartTries } from './starting.ts';
import { discard, stopAndCheck } from './stopping.ts';
import { WholeSuite } from './whole-suite.ts';
import { hasOwnCallbacks, WorkerCallbacks } from './worker-callbacks.ts';

export interface WorkerPoolOptions {
  assignment: Assignment;
  ipc: IpcServer;
  uploader: ArtifactUploader;
  traces: Traces;
  scratch: string;
  marker: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  tell: (diagnostic: Diagnostic) => void;
}

export interface Worker {
  proc: RunnerProcess;
  suite: number;
  host: RunnerProcess | undefined;
  /** Its name in messages, such as `A jest worker`. */
  what: string;
  launch: Launch;
  memory: MemoryWatchdog;
  order: RunOrder | undefined;
}

type Role = 'host' | 'worker';

interface Host extends Ready {
  proc: RunnerProcess;
  what: string;
}

/** Starts a job's processes on this machine: one host for each suite that has one, and the workers. */
export class WorkerPool {
  readonly #options: WorkerPoolOptions;
  readonly #callbacks: WorkerCallbacks;
  readonly #hosts = new Map<number, Promise<Host>>();
  readonly #hostsUp = new Set<number>();
  readonly #processes = new Set<RunnerProcess>();
  readonly #envs = new Map<Suite, NodeJS.ProcessEnv>();
  /** One for each suite that is loaded whole, at the suite's index. */
  readonly wholeSuites: (WholeSuite | undefined)[];
  #started = 0;
  /** Present from `startHeldHost` until the first worker is asked for. */
  #held: Deferred<void> | undefined;
  readonly #firstWorkerId: number;
  #highestWorkerId = 1;
  /** The suites in which a file has got past the project's set-up. */
  readonly pastSetup = new Set<number>();

  constructor(options: WorkerPoolOptions) {
    this.#options = options;
    const { job, root, firstWorkerId = 1 } = options.assignment;
    this.#firstWorkerId = firstWorkerId;
    this.wholeSuites = job.suites.map(({ files }, index) =>
      files === undefined ? undefined : new WholeSuite(files, root, join(options.scratch, `files-${index}`)),
    );
    const [first] = job.suites;
    const env = {
      ...(first ? jobEnv(first, options.assignment, options.env) : options.env),
      [MARKER_VARIABLE]: options.marker,
    };
    this.#callbacks = new WorkerCallbacks({ ...options, env });
  }

  /** How long a host or worker may take to start, and again to tear down. */
  get limitMs(): number {
    return setUpLimitMs(this.#options.assignment.job.timeoutMs);
  }

  /** Starts the first suite's host, but gives it no `init`, and so no project to load, until a worker is asked for. */
  startHeldHost(): void {
    const { job, root } = this.#options.assignment;
    const [suite] = job.suites;
    if (!suite || this.#isSolo(0, suite, this.#firstWorkerId)) return;
    const { host } = runnerNamed(suite.runner).launch(suite, join(root, suite.cwd), false);
    if (!host) return;
    this.#held = deferred();
    // The first worker waits for the same host, and reports its failure.
    this.#host(0, suite, host).catch(ignore);
  }

  async #hold(proc: RunnerProcess, released: Promise<void>): Promise<void> {
    proc.holdInit(released);
    await unlessAborted(released, this.#options.signal).catch(async (error: unknown) => {
      await discard(proc);
      throw error;
    });
  }

  startWorker(index: number, workerId: number): Promise<Worker> {
    this.#held?.resolve();
    this.#held = undefined;
    return this.#load(index, () => this.#startWorker(index, workerId));
  }

  async #startWorker(index: number, workerId: number): Promise<Worker> {
    const { assignment, signal } = this.#options;
    const suite = assignment.job.suites[index];
    if (!suite) throw new GorgonError(`The job has no suite number ${index}.`);
    const runner = runnerNamed(suite.runner);
    const cwd = join(assignment.root, suite.cwd);
    this.#highestWorkerId = Math.max(this.#highestWorkerId, workerId);
    const solo = this.#isSolo(index, suite, workerId);
    const launch = runner.launch(suite, cwd, solo);
    await this.#prepare(suite);
    const own = workerVariables(suite, workerId);
    const ahead = this.#loadBesideHost(index, suite, launch, own);
    let host: Host | undefined;
    let proc: RunnerProcess;
    try {
      host = launch.host && (await this.#host(index, suite, launch.host));
      signal.throwIfAborted();
      const env = { ...this.#env(suite), ...host?.env, ...own, [MARKER_VARIABLE]: this.#options.marker };
      const set = await this.#callbacks.beforeStart(workerId, suite, env, this.limitMs);
      const role = { workerId, hostData: host?.data, solo: solo && !host };
      proc = this.#newProcess(suite, `worker-${workerId}`, role);
      if (launch.worker !== 'from-host')
        proc.start(this.#startOf('worker', launch.worker, suite, { ...env, ...set }, proc), ahead);
      else if (host) proc.startIn(host.proc, workerId, { ...own, ...set });
    } finally {
      await ahead?.dismiss();
    }
    const what = `A ${suite.runner} worker`;
    const ready = await this.#awaitReady(proc, what);
    // What the framework printed as it started belongs to no file.
    proc.log.take();
    const memory = new MemoryWatchdog(proc.pid, assignment.slots);
    const order = this.wholeSuites[index]?.orderOf(ready);
    return { proc, suite: index, host: host?.proc, what, memory, launch, order };
  }

  /** A standby for a worker that must wait for its host. It is used if the host sets no variable. */
  #loadBesideHost(index: number, suite: Suite, launch: Launch, own: NodeJS.ProcessEnv): Standby | undefined {
    const { assignment, marker } = this.#options;
    const { host, worker, loadsBesideHost } = launch;
    if (!host || !loadsBesideHost || worker === 'from-host' || assignment.job.callbacks) return undefined;
    const start = this.#startOf('worker', worker, suite, { ...this.#env(suite), ...own });
    return this.#hostsUp.has(index) || Standbys.has(start) ? undefined : new Standby(start, marker);
  }

  #startOf(role: Role, command: Command, suite: Suite, env: NodeJS.ProcessEnv, proc?: RunnerProcess): Start {
    const { assignment, traces } = this.#options;
    const cwd = join(assignment.root, suite.cwd);
    const traced = traces.envFor(suite, env, role);
    // A process that is measured must be so from its start, into a folder of its own.
    if (suite.coverage || suite.measured)
      return {
        command,
        cwd,
        env: proc ? withCoverage(traced, suite, proc.outputs.coverageFolder, role) : traced,
      };
    return {
      command,
      cwd,
      env: traced,
      standby: runnerNamed(suite.runner).launch(suite, cwd, false).standby,
    };
  }

  #isSolo(index: number, suite: Suite, workerId: number): boolean {
    const { slots, job } = this.#options.assignment;
    // Callbacks in Ruby need a host that outlives the worker.
    if (this.#hosts.has(index) || (hasOwnCallbacks(suite) && job.callbacks)) return false;
    // Only worker 1 may take the names of a run without workers, such as its database's.
    const soloId = runnerNamed(suite.runner).soloShowsId ? this.#firstWorkerId : 1;
    return workerId === soloId && (slots === 1 || job.maxWorkers === 1 || usesOneSlot(job));
  }

  /** Call it after the last worker has ended, so that global teardown finds no test running. */
  async stopHosts(limitMs: number): Promise<void> {
    await this.#callbacks.afterComplete(limitMs);
    // A host that never got ready has taken the listener out already.
    const stop = (host: Promise<Host>): Promise<void> =>
      host.then((up) => this.#stopHost(up, limitMs), ignore);
    await Promise.all([...this.#hosts.values()].map(stop));
    await this.#callbacks.afterCreatingWorkers(limitMs);
  }

  trimLogs(): void {
    for (const proc of this.#processes) proc.log.trim();
  }

  /** Sees to it that `before_creating_workers` has run, once for all suites. */
  async #prepare(suite: Suite): Promise<void> {
    const { job, root } = this.#options.assignment;
    await this.#callbacks.beforeCreatingWorkers(this.limitMs);
    const index = this.#callbacks.sharedHost ?? -1;
    const ruby = job.suites[index];
    if (!ruby || hasOwnCallbacks(suite)) return;
    const { host } = runnerNamed(ruby.runner).launch(ruby, join(root, ruby.cwd), false);
    if (host) Object.assign(this.#callbacks.variables, (await this.#host(index, ruby, host)).env);
  }

  async #host(index: number, suite: Suite, command: NonNullable<Launch['host']>): Promise<Host> {
    const known = this.#hosts.get(index);
    if (known) {
      const host = await known;
      if (!host.proc.gone) return host;
      if (this.#hosts.get(index) !== known) return this.#host(index, suite, command);
    }
    const start = async (): Promise<Host> => {
      const proc = this.#newProcess(suite, 'host', { solo: false });
      proc.start(this.#startOf('host', command, suite, this.#env(suite), proc));
      if (this.#held) await this.#hold(proc, this.#held.promise);
      const what = `The ${suite.runner} set-up process`;
      const ready = await this.#awaitReady(proc, what);
      this.#hostsUp.add(index);
      return { ...ready, proc, what };
    };
    const restart = async (): Promise<Host> => {
      // What a dead host's set-up left running may hold the ports that the next one needs.
      if (known) await this.#stopHost(await known, this.limitMs);
      return withStartTries(() => this.#load(index, start));
    };
    const starting = restart();
    this.#hosts.set(index, starting);
    return starting;
  }

  #stopHost({ proc, what }: Host, limitMs: number): Promise<void> {
    return stopAndCheck({ proc, what, when: 'while the tests ran', limitMs, tell: this.#options.tell });
  }

  #load<T>(index: number, start: () => Promise<T>): Promise<T> {
    return this.wholeSuites[index]?.load(start) ?? start();
  }

  #awaitReady(proc: RunnerProcess, what: string): Promise<Ready> {
    const { assignment, signal } = this.#options;
    return awaitReady(proc, what, { setUpMs: this.limitMs, fileMs: assignment.job.timeoutMs }, signal);
  }

  #newProcess(suite: Suite, role: string, more: Pick<Init, 'workerId' | 'hostData' | 'solo'>): RunnerProcess {
    const { assignment, ipc, uploader, scratch, marker, tell } = this.#options;
    const { job, root, logFolder } = assignment;
    // Global set-up often makes one database for each worker number up to this.
    const slots = usesOneSlot(job) ? this.#highestWorkerId : this.#firstWorkerId + assignment.slots - 1;
    const logPath = join(logFolder, `${role}.${process.pid}-${++this.#started}.log`);
    const index = job.suites.indexOf(suite);
    const outputs = uploader.forProcess(index);
    const { coverageFolder, resultsFile } = outputs;
    const places = { scratch, coverageFolder, resultsFile, inPlace: uploader.inPlace };
    const { files: _packed, ...rest } = suite;
    const work = {
      suite: rest,
      fileList: this.wholeSuites[index]?.fileList(),
      seed: job.seed ?? seedOf(job.id),
    };
    const init: Init = { type: 'init', root, slots, ...work, ...places, callbacks: job.callbacks, ...more };
    const proc = new RunnerProcess({ ipc, init, outputs, logPath, parentMarker: marker, onDiagnostic: tell });
    this.#processes.add(proc);
    void proc.ended.then(() => this.#processes.delete(proc));
    return proc;
  }

  #env(suite: Suite): NodeJS.ProcessEnv {
    const own = this.#envs.get(suite) ?? jobEnv(suite, this.#options.assignment, this.#options.env);
    this.#envs.set(suite, own);
    return { ...own, ...this.#callbacks.variables };
  }
}

/** The job's seed for shuffling, in the range that every framework takes. */
function seedOf(jobId: string): number {
  return createHash('sha256').update(jobId).digest().readUInt16BE() % 0xffff;
}
