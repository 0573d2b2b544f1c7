import { EventEmitter } from 'node:events';
import { deferred, within } from '../../base/async/async.ts';
import type { PoolWorker, PoolWorkerOptions, Project, VitestNode } from './api.ts';

const POOL = 'gorgon-kept';
const TEARDOWN_MS = 10_000;

interface Kept {
  /** The project and environment that it was started for. */
  kind: string;
  worker: PoolWorker;
  /** Where its messages go. While no file runs there is none, and they wait in `late`. */
  events?: EventEmitter;
  late: unknown[];
}

/**
 * Vitest 4 stops a process that has no next file, even with `isolate: false`, and a run here is one file.
 * This custom pool lends the same process or thread to one run after another.
 */
export class KeptWorker {
  private kept: Kept | undefined;

  constructor(private readonly node: VitestNode) {}

  get isAlive(): boolean {
    return this.kept !== undefined;
  }

  /** The pool to run this project's files in, if they share their process. */
  poolFor({ config }: Project): string | undefined {
    const Worker = { forks: this.node.ForksPoolWorker, threads: this.node.ThreadsPoolWorker }[config.pool];
    if (config.isolate !== false || !Worker) return undefined;
    config.poolRunner = {
      name: POOL,
      createPoolWorker: (options) => this.lend(new Worker(options), options),
    };
    return POOL;
  }

  /** Tears the environment down, as Vitest does after a process's last file. */
  async release(): Promise<void> {
    const worker = this.kept?.worker;
    this.kept = undefined;
    if (!worker) return;
    const stopped = deferred();
    worker.on('message', (message) => message?.type === 'stopped' && stopped.resolve());
    worker.send({ type: 'stop', __vitest_worker_request__: true });
    await within(TEARDOWN_MS, stopped.promise);
    await worker.stop();
  }

  private lend(fresh: PoolWorker, { project, environment }: PoolWorkerOptions): PoolWorker {
    const kind = JSON.stringify([project.name, environment]);
    const events = new EventEmitter();
    const reused = this.kept?.kind === kind ? this.kept : undefined;
    const kept: Kept = reused ?? { kind, worker: fresh, late: [] };
    const answer = (type: string): void =>
      queueMicrotask(() => events.emit('message', { type, __vitest_worker_response__: true }));
    return {
      name: fresh.name,
      cacheFs: fresh.cacheFs,
      start: async () => {
        kept.events = events;
        if (!reused) await this.replaceWith(kept);
      },
      stop: () => Promise.resolve(),
      send: (message) => {
        if (message.type === 'stop') return answer('stopped');
        if (message.type === 'start' && reused) return answer('started');
        if (message.type === 'run') for (const late of kept.late.splice(0)) events.emit('message', late);
        return kept.worker.send(message);
      },
      on: (event, listener) => void events.on(event, listener),
      off: (event, listener) => void events.off(event, listener),
      deserialize: (data) => fresh.deserialize(data),
    };
  }

  private async replaceWith(kept: Kept): Promise<void> {
    await this.release();
    await kept.worker.start();
    this.kept = kept;
    kept.worker.on('message', (message) => {
      const { events } = kept;
      if (message?.type === 'testfileFinished') kept.events = undefined;
      if (events) events.emit('message', message);
      else kept.late.push(message);
    });
    for (const ending of ['error', 'exit']) {
      kept.worker.on(ending, (cause) => {
        if (this.kept === kept) this.kept = undefined;
        kept.events?.emit(ending, cause);
      });
    }
  }
}
