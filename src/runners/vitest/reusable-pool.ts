import { EventEmitter } from 'node:events';
import { deferred, within } from '../../base/async/async.ts';
import type { PoolWorker, PoolWorkerOptions, Project, VitestNode } from './api.ts';

const POOL = 'gorgon-kept';
const TEARDOWN_MS = 10_000;

interface LiveWorker {
  /** The project and environment that it was started for. */
  kind: string;
  worker: PoolWorker;
  /** Where the worker's messages go. It is unset between files, when they wait in `late`. */
  events?: EventEmitter;
  late: unknown[];
}

/**
 * From version 4, Vitest stops a process that has no next file, even with `isolate: false`, and each of its runs is one
 * file here. This custom pool reuses the same process or thread for one run after another.
 */
export class ReusablePool {
  private live: LiveWorker | undefined;

  constructor(private readonly node: VitestNode) {}

  get isAlive(): boolean {
    return this.live !== undefined;
  }

  /** The name of this pool, if the project's files share their process. Otherwise undefined. */
  poolFor({ config }: Project): string | undefined {
    const Worker = { forks: this.node.ForksPoolWorker, threads: this.node.ThreadsPoolWorker }[config.pool];
    if (config.isolate !== false || config.browser.enabled || !Worker) return undefined;
    config.poolRunner = {
      name: POOL,
      createPoolWorker: (options) => this.wrap(new Worker(options), options),
    };
    return POOL;
  }

  /** Tears the environment down, as Vitest does after a process's last file. */
  async release(): Promise<void> {
    const worker = this.live?.worker;
    this.live = undefined;
    if (!worker) return;
    const stopped = deferred();
    worker.on('message', (message) => message?.type === 'stopped' && stopped.resolve());
    worker.send({ type: 'stop', __vitest_worker_request__: true });
    await within(TEARDOWN_MS, stopped.promise);
    await worker.stop();
  }

  private wrap(fresh: PoolWorker, { project, environment }: PoolWorkerOptions): PoolWorker {
    const kind = JSON.stringify([project.name, environment]);
    const events = new EventEmitter();
    const reused = this.live?.kind === kind ? this.live : undefined;
    const live: LiveWorker = reused ?? { kind, worker: fresh, late: [] };
    const answer = (type: string): void =>
      queueMicrotask(() => events.emit('message', { type, __vitest_worker_response__: true }));
    return {
      name: fresh.name,
      cacheFs: fresh.cacheFs,
      start: async () => {
        live.events = events;
        if (!reused) await this.replaceWith(live);
      },
      stop: () => Promise.resolve(),
      send: (message) => {
        if (message.type === 'stop') return answer('stopped');
        if (message.type === 'start' && reused) return answer('started');
        if (message.type === 'run') for (const late of live.late.splice(0)) events.emit('message', late);
        return live.worker.send(message);
      },
      on: (event, listener) => void events.on(event, listener),
      off: (event, listener) => void events.off(event, listener),
      deserialize: (data) => fresh.deserialize(data),
    };
  }

  private async replaceWith(live: LiveWorker): Promise<void> {
    await this.release();
    await live.worker.start();
    this.live = live;
    live.worker.on('message', (message) => {
      const { events } = live;
      if (message?.type === 'testfileFinished') live.events = undefined;
      if (events) events.emit('message', message);
      else live.late.push(message);
    });
    for (const ending of ['error', 'exit']) {
      live.worker.on(ending, (cause) => {
        if (this.live === live) this.live = undefined;
        live.events?.emit(ending, cause);
      });
    }
  }
}
