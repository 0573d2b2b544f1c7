// All that a manager tells the originator. fit-result.ts cuts a result to the limits, and reply-batcher.ts
// lets the replies of busy slots share a message.
import { ignore, TIMED_OUT, within } from '../../base/async/async.ts';
import { LIMITS } from '../../base/limits.ts';
import type { Logger } from '../../base/log/logger.ts';
import { relocator } from '../../base/text/relocate.ts';
import { clip } from '../../base/text/text.ts';
import type { Broker } from '../../broker/broker.ts';
import type { AttemptId, RunOrder, Task } from '../../protocol/job.ts';
import type { Machine } from '../../protocol/machine.ts';
import type { Assignment } from '../../protocol/manager.ts';
import type { Reply, ReplyOf } from '../../protocol/messages.ts';
import type { FileResult } from '../../protocol/results.ts';
import type { Diagnostic } from '../pool/runner-process.ts';
import { fitResult } from './fit-result.ts';
import { ReplyBatcher } from './reply-batcher.ts';

/** A timer that throws for ever must not flood the broker. */
const MOST_DIAGNOSTICS = 200;

/** How long a job that has ended waits for the broker to take one more chunk of its files. */
const LAST_CHUNK_MS = 20_000;

/** Each promise resolves when the broker has confirmed. */
export interface Replies {
  /** Whether a round trip to the broker is worth saving. */
  isFar: () => boolean;
  /** Unless it `mustConfirm`, a far broker is not waited for. */
  started: (task: Task, worker: number, mustConfirm: boolean) => Promise<void>;
  finished: (task: Task, worker: number, result: FileResult) => Promise<void>;
  interrupted: (task: Task, why: { reason: string; suspect: boolean }) => Promise<void>;
  returned: (task: Task) => Promise<void>;
  reorder: (task: Task, order: RunOrder) => Promise<void>;
  /** `ending`: the slots have stopped. */
  chunk: (bundle: string, index: number, bytes: Buffer, ending: boolean) => Promise<void>;
  /** Not waited for: it is ahead of the next message, which is. */
  swept: (sweep: Omit<ReplyOf<'swept'>, 'type' | 'listener'>) => void;
  /** The same holds for these pages. */
  inputs: (pages: Buffer[]) => void;
  machine: (machine: Machine) => Promise<void>;
  diagnostic: (diagnostic: Diagnostic) => void;
  status: (status: { open: AttemptId[]; slots: number; hungry: boolean }) => Promise<void>;
  /** This listener cannot run the job. Not waited for: `left` follows, which is. */
  failed: (reason: string) => void;
  left: () => Promise<void>;
  /** Those among the diagnostics, as they were sent. */
  problems: () => string[];
}

/** `working` ends the waiting of slots; what is said about teardown goes on until `alive` ends. */
export function repliesFor(
  broker: Broker,
  { job, root, listener: { id: listener } }: Assignment,
  logger: Logger,
  signals: { working: AbortSignal; alive: AbortSignal },
): Replies {
  const relocate = relocator(root, job.root);
  const fit = (text: string): string => clip(relocate(text), LIMITS.failureChars);
  const batcher = new ReplyBatcher(broker, job.replies, signals.working);
  const send = (reply: Reply, signal = signals.working, bytes?: Buffer): Promise<void> =>
    batcher.alone(reply, signal, bytes);
  const sendChunk = async (reply: Reply, ending: boolean, bytes?: Buffer): Promise<void> => {
    if (!ending) return send(reply, signals.working, bytes);
    if ((await within(LAST_CHUNK_MS, send(reply, signals.alive, bytes))) === TIMED_OUT)
      throw new Error('The broker is away.');
  };
  const about = ({ file, attempt }: Task): AttemptId & { listener: string } => ({ listener, file, attempt });
  const ordersSent = new Set<number>();
  const told = { problem: new Set<string>(), notice: new Set<string>() };

  // It fails only once the manager has given up on the broker, and the originator then takes it for lost.
  const sendAhead = (reply: Reply, bytes?: Buffer): void =>
    void send(reply, signals.alive, bytes).catch(ignore);
  const tell = (diagnostic: Diagnostic): void =>
    sendAhead({ ...diagnostic, listener, message: fit(diagnostic.message) });

  return {
    isFar: () => batcher.isFar,
    started(task, worker, mustConfirm) {
      const reply: Reply = { type: 'started', ...about(task), worker };
      return mustConfirm ? batcher.together(reply) : batcher.onItsWay(reply);
    },
    async finished(task, worker, whole) {
      const { status, durationMs, log } = whole;
      logger[log ? 'warn' : 'debug'](
        { job: job.id, path: task.path, worker, status, durationMs, log },
        'file finished',
      );
      const { pages, result } = fitResult(whole, relocate);
      for (const [part, tests] of pages.entries()) await send({ type: 'tests', ...about(task), part, tests });
      await batcher.together({ type: 'finished', ...about(task), worker, parts: pages.length, result });
    },
    interrupted: (task, { reason, suspect }) =>
      send({ type: 'interrupted', ...about(task), reason: fit(reason), suspect }),
    returned: (task) => send({ type: 'returned', ...about(task) }),
    reorder(task, order) {
      // The order may be long. It goes again only with a later attempt, which shows that it was lost.
      const isNews = !ordersSent.has(task.suite) || task.attempt > 1;
      ordersSent.add(task.suite);
      return send({ type: 'reorder', ...about(task), suite: task.suite, order: isNews ? order : undefined });
    },
    chunk: (bundle, index, bytes, ending) =>
      sendChunk({ type: 'chunk', listener, parcel: bundle, index }, ending, bytes),
    swept: (sweep) => sendAhead({ type: 'swept', listener, ...sweep }),
    inputs: (all) =>
      all.forEach((bytes, page) => sendAhead({ type: 'inputs', listener, page, pages: all.length }, bytes)),
    machine: (machine) => send({ type: 'machine', listener, machine }),
    diagnostic(diagnostic) {
      const { type, message } = diagnostic;
      const key = type === 'notice' ? `${diagnostic.reporter} ${message}` : message;
      if (told[type].has(key) || told[type].size >= MOST_DIAGNOSTICS) return;
      told[type].add(key);
      tell(diagnostic);
    },
    status: (status) => send({ type: 'status', listener, ...status }, signals.alive),
    failed: (reason) => sendAhead({ type: 'failed', listener, reason: fit(reason), kind: 'other' }),
    problems: () => [...told.problem].map(fit),
    left() {
      // Nothing else would show that the broker had lost one, and the run would be green.
      for (const message of told.problem) tell({ type: 'problem', message });
      return send({ type: 'left', listener }, signals.alive);
    },
  };
}
