// Each of Gorgon's workers has a copy of Playwright's private dispatcher, limited to one process, and fills
// its queue file by file. Playwright still handles retries, serial groups and restarts after a failure.
import { deferred } from '../../base/async/async.ts';
import type { Dispatcher, EnvByProject, Group, WorkerProcess } from './api.ts';

const NEEDED = [
  '_scheduleJob',
  '_findFirstJobToRun',
  '_checkFinished',
  '_isWorkerRedundant',
  '_createWorker',
];

export function canBeCopied(dispatcher: Dispatcher): boolean {
  return NEEDED.every((name) => typeof Reflect.get(dispatcher, name) === 'function');
}

export interface WorkerDispatcherOptions {
  template: Dispatcher;
  /**
   * The dispatchers of all workers in this host, so that locks and a project's `workers` limit hold across
   * them.
   */
  dispatchers: Set<WorkerDispatcher>;
  parallelIndex: number;
  env: EnvByProject;
  onWorker: (worker: WorkerProcess) => void;
}

export class WorkerDispatcher {
  readonly #copy: Dispatcher;
  readonly #dispatchers: Set<WorkerDispatcher>;
  #idle = deferred();

  constructor({ template, dispatchers, parallelIndex, env, onWorker }: WorkerDispatcherOptions) {
    const own = Object.create(template) as Dispatcher;
    this.#copy = own;
    this.#dispatchers = dispatchers.add(this);
    own._isWorkerRedundant = () => false;
    own._checkFinished = () => this.#jobEnded();
    own._findFirstJobToRun = () => {
      const slots = [...dispatchers].flatMap((other) => other.#copy._workerSlots);
      return template._findFirstJobToRun.call(Object.create(own, { _workerSlots: { value: slots } }));
    };
    own._createWorker = (...args) => {
      const worker = template._createWorker.apply(own, args);
      worker.parallelIndex = worker._params.parallelIndex = parallelIndex;
      // The folder must be unique: Playwright removes it when the worker ends, and another suite's workers
      // also count from 0 in the same place.
      worker._params.artifactsDir += `-${process.pid}`;
      onWorker(worker);
      return worker;
    };
    void own.run([], env);
    own._workerSlots.length = 1;
  }

  run(groups: Group[]): Promise<void> {
    this.#idle = deferred();
    this.#copy._queue.push(...groups);
    this.#copy._scheduleJob();
    return this.#idle.promise;
  }

  /** Lets the process tear down its fixtures. */
  async stop(): Promise<void> {
    await this.#copy.stop();
    this.#leave();
  }

  kill(): void {
    this.#copy._isStopped = true;
    this.#copy._workerSlots[0]?.worker?.process?.kill('SIGKILL');
    this.#leave();
  }

  #leave(): void {
    this.#dispatchers.delete(this);
    this.#wakeOthers();
  }

  #jobEnded(): void {
    const { _queue: queue, _workerSlots: slots } = this.#copy;
    if (queue.length === 0 && !slots[0]?.jobDispatcher) this.#idle.resolve();
    this.#wakeOthers();
  }

  #wakeOthers(): void {
    for (const other of this.#dispatchers) if (other !== this) other.#copy._scheduleJob();
  }
}
