// One of Gorgon's workers is a copy of Playwright's private dispatcher with room for one process, whose
// queue is filled file by file. Retries, serial groups and restarts after a failure stay Playwright's own.
import { deferred } from '../../base/async/async.ts';
import type { Dispatcher, EnvByProject, Group, WorkerProcess } from './shapes.ts';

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

export interface LaneOptions {
  model: Dispatcher;
  /** All of this run's lanes, so that locks and a project's `workers` hold across them. */
  lanes: Set<Lane>;
  parallelIndex: number;
  env: EnvByProject;
  onWorker: (worker: WorkerProcess) => void;
}

export class Lane {
  readonly #dispatcher: Dispatcher;
  readonly #lanes: Set<Lane>;
  #idle = deferred();

  constructor({ model, lanes, parallelIndex, env, onWorker }: LaneOptions) {
    const own = Object.create(model) as Dispatcher;
    this.#dispatcher = own;
    this.#lanes = lanes.add(this);
    own._isWorkerRedundant = () => false;
    own._checkFinished = () => this.#jobEnded();
    own._findFirstJobToRun = () => {
      const slots = [...lanes].flatMap((lane) => lane.#dispatcher._workerSlots);
      return model._findFirstJobToRun.call(Object.create(own, { _workerSlots: { value: slots } }));
    };
    own._createWorker = (...args) => {
      const worker = model._createWorker.apply(own, args);
      worker.parallelIndex = worker._params.parallelIndex = parallelIndex;
      // Removed when the worker ends, and another suite's workers count from 0 in the same folder.
      worker._params.artifactsDir += `-${process.pid}`;
      onWorker(worker);
      return worker;
    };
    void own.run([], env);
    own._workerSlots.length = 1;
  }

  run(groups: Group[]): Promise<void> {
    this.#idle = deferred();
    this.#dispatcher._queue.push(...groups);
    this.#dispatcher._scheduleJob();
    return this.#idle.promise;
  }

  /** Lets the process tear down its fixtures. */
  async stop(): Promise<void> {
    await this.#dispatcher.stop();
    this.#leave();
  }

  kill(): void {
    this.#dispatcher._isStopped = true;
    this.#dispatcher._workerSlots[0]?.worker?.process?.kill('SIGKILL');
    this.#leave();
  }

  #leave(): void {
    this.#lanes.delete(this);
    this.#wakeOthers();
  }

  #jobEnded(): void {
    const { _queue: queue, _workerSlots: slots } = this.#dispatcher;
    if (queue.length === 0 && !slots[0]?.jobDispatcher) this.#idle.resolve();
    this.#wakeOthers();
  }

  #wakeOthers(): void {
    for (const lane of this.#lanes) if (lane !== this) lane.#dispatcher._scheduleJob();
  }
}
