// Between a listener and the manager that it forks, over their IPC channel.
import * as z from 'zod';
import { onAbort } from '../base/async/async.ts';
import { connection, connectionState } from './connection.ts';
import { id, job, type Suite } from './job.ts';

export const assignment = z.object({
  job,
  clusterId: z.string(),
  listener: z.object({ id, name: z.string() }),
  /** The project's folder on this machine. */
  root: z.string(),
  /** That is the originator's own folder, so no file need be copied back. */
  inPlace: z.boolean(),
  /** When the source was in place. Files that changed later are the job's doing. */
  readyAtMs: z.number(),
  /** The most slots that the listener could lease to it. */
  slots: z.int().positive(),
  /** The lowest of the listener's worker ids, if that is not 1. */
  firstWorkerId: z.int().positive().optional(),
  logFolder: z.string(),
});
export type Assignment = z.infer<typeof assignment>;

/** Where and how a CI node runs a job that it has also planned for itself. */
export interface Checkout {
  root: string;
  /** With this node's own arguments and variables. */
  suites: Suite[];
  isOriginators: boolean;
  /** Takes this node out of the job. */
  signal: AbortSignal;
}

/** The slots that are now leased to a manager, and how many it may keep in all. */
const slotGrant = z.object({ add: z.array(z.int()), limit: z.int() });
export type SlotGrant = z.infer<typeof slotGrant>;

export interface SlotLease {
  watch: (onOrder: (order: SlotGrant) => void) => void;
  /** Gives a slot back, once no process of the manager has its worker id. */
  release: (id: number) => void;
}

export const toManager = z.discriminatedUnion('type', [
  z.object({ type: z.literal('slots'), order: slotGrant }),
  z.object({ type: z.literal('connect'), connection, debug: z.boolean() }),
  z.object({ type: z.literal('assign'), assignment }),
  z.object({ type: z.literal('stop'), hurry: z.boolean() }),
  /** Like a forced `stop`, and it need not wait for the broker. */
  z.object({ type: z.literal('give-up') }),
]);
export type ToManager = z.infer<typeof toManager>;

/** How a manager says that it has ended. */
const ownEnd = z.discriminatedUnion('type', [
  /** `problems` are the failures outside any file that it has reported. */
  z.object({ type: z.literal('stopped'), problems: z.array(z.string()) }),
  /** This listener cannot run the job. */
  z.object({ type: z.literal('failed'), reason: z.string() }),
]);

export const fromManager = z.discriminatedUnion('type', [
  z.object({ type: z.literal('pulse'), busy: z.int() }),
  z.object({ type: z.literal('broker'), connection: connectionState }),
  /** The manager is ready to be leased slots. */
  z.object({ type: z.literal('borrow') }),
  z.object({ type: z.literal('release'), slot: z.int() }),
  z.object({
    type: z.literal('log'),
    level: z.enum(['debug', 'info', 'warn', 'error']),
    fields: z.looseObject({}),
    message: z.string(),
  }),
  z.object({ type: z.literal('ended'), end: ownEnd }),
]);
export type FromManager = z.infer<typeof fromManager>;

/** The reason on the signal that stops a job on a listener. */
export class JobStop extends Error {
  /** Aborted once the user is waiting to leave, so that teardown gets little time. That may come later. */
  readonly forcing = new AbortController();

  constructor(force: boolean) {
    super('The job was stopped.');
    if (force) this.forcing.abort();
  }
}

/** With `force`, it also cuts short a teardown that an earlier stop has begun. */
export function stopJob(job: AbortController, force: boolean): void {
  job.abort(new JobStop(force));
  if (force && job.signal.reason instanceof JobStop) job.signal.reason.forcing.abort();
}

export function isForced({ reason }: AbortSignal): boolean {
  return !(reason instanceof JobStop) || reason.forcing.signal.aborted;
}

/** Calls `action` if the job is first stopped in good order, and then by force. */
export function onLateForce(job: AbortSignal, action: () => void): void {
  onAbort(job, () => {
    if (job.reason instanceof JobStop && !isForced(job)) onAbort(job.reason.forcing.signal, action);
  });
}

export interface ManagerContext {
  env: NodeJS.ProcessEnv;
  /** Stops the job here. Its reason is a `JobStop`. */
  signal: AbortSignal;
  lease: SlotLease;
  /** Is told how many slots are running a file. */
  onBusy: (slots: number) => void;
}

/** How a manager is run: forked by a listener, or in the same process for a local run. */
export type RunManager = (assignment: Assignment, context: ManagerContext) => Promise<ManagerEnd>;

export type ManagerEnd =
  | z.infer<typeof ownEnd>
  /** `worked`: it had begun a file, which may be what killed it. */
  | { type: 'died'; reason: string; worked: boolean };
