// What the roles say to each other, as zod schemas that check each message on arrival. This file has the
// messages of a job, in the order that docs/architecture.md describes. Names on the wire never change, so a
// few differ from the code's: `hurry` is force, `hungry` is has capacity, and `parcel` is an artifact bundle.
import * as z from 'zod';
import { bundleLabel } from './artifacts.ts';
import { attemptId, id, job, runOrder, task } from './job.ts';
import { machine } from './machine.ts';
import { fileResult, testResult } from './results.ts';

/** Work for one slot, run in order. It comes through the file queue, or straight to a chosen manager. */
export const work = z.object({ type: z.literal('work'), job: id, tasks: z.array(task).min(1) });
export type Work = z.infer<typeof work>;

const announcement = z.object({
  type: z.literal('announce'),
  job: id,
  /** Who started the job. It is shown to those who wait behind it. */
  owner: z.string().max(200),
  /** Only a listener with all of these joins. */
  tags: z.array(z.string()),
  priority: z.int(),
  /** How many slots the job could use now. */
  filesLeft: z.int(),
  /** The job can use only one slot of each listener. */
  oneSlot: z.boolean().optional(),
  /** Overrides the job's, because a queue that is lost with its node is replaced under another name. */
  fileQueue: job.shape.fileQueue.optional(),
});
export type Announcement = z.infer<typeof announcement>;

export const toListener = z.discriminatedUnion('type', [
  announcement,
  /** The answer to a claim. */
  z.object({ type: z.literal('job'), challenge: id, job, listenerName: z.string().max(300).optional() }),
  /** `hurry`: the user is waiting to leave, so teardown gets little time. */
  z.object({
    type: z.literal('end'),
    job: id,
    hurry: z.boolean(),
    /** The job was only prewarmed, and never had a file. */
    withdrawn: z.boolean().optional(),
  }),
  work,
]);
export type ToListener = z.infer<typeof toListener>;

export const toOriginator = z.discriminatedUnion('type', [
  /** A listener that has just connected asks for announcements at once. */
  z.object({ type: z.literal('wake') }),
  /** `gorgon status` asks each originator about its job. */
  z.object({ type: z.literal('survey'), asker: id }),
  z.object({ type: z.literal('cancel'), job: id, by: z.string().max(200) }),
]);
export type ToOriginator = z.infer<typeof toOriginator>;

/** An originator's answer to a survey. */
export const jobStatus = z.object({
  type: z.literal('job-status'),
  job: id,
  state: z.enum(['waiting', 'running']),
  owner: z.string(),
  project: z.string(),
  priority: z.int(),
  files: z.object({ total: z.int(), done: z.int(), failed: z.int() }),
  listeners: z.array(z.string()),
  tags: z.array(z.string()).optional(),
  /** The files that no slot has taken, and the recorded time of those that have one. */
  waiting: z.object({ files: z.int(), expectedMs: z.number() }).optional(),
  elapsedMs: z.number(),
});
export type JobStatus = z.infer<typeof jobStatus>;

const from = { listener: id };
const about = { ...from, ...attemptId.shape };

export const reply = z.discriminatedUnion('type', [
  /** The originator's own, sent round through the broker: its clock runs only while replies flow. */
  z.object({ type: z.literal('tick'), count: z.int() }),
  z.object({
    type: z.literal('claim'),
    ...from,
    challenge: id,
    name: z.string().max(200),
    slots: z.int().positive(),
    firstWorkerId: z.int().positive().optional(),
    nodeVersion: z.string().max(50),
  }),
  z.object({
    type: z.literal('preparing'),
    ...from,
    phase: z.enum(['queued', 'syncing', 'installing', 'starting']),
    detail: z.string().optional(),
  }),
  /** From a manager: the attempts that it holds or runs, its slots now, and whether it has room for more. */
  z.object({
    type: z.literal('status'),
    ...from,
    open: z.array(attemptId),
    slots: z.int(),
    hungry: z.boolean(),
  }),
  z.object({ type: z.literal('started'), ...about, worker: z.int() }),
  /** A page of the tests that don't fit into `finished`, sent ahead of it. `part` numbers the pages. */
  z.object({ type: z.literal('tests'), ...about, part: z.int().nonnegative(), tests: z.array(testResult) }),
  z.object({
    type: z.literal('finished'),
    ...about,
    worker: z.int(),
    parts: z.int().nonnegative(),
    result: fileResult,
  }),
  /** A piece of an artifact bundle. Its bytes follow the JSON. */
  z.object({ type: z.literal('chunk'), ...from, parcel: id, index: z.int().nonnegative() }),
  /**
   * A sweep: the files that belong to no attempt. A manager numbers these from 0, and always sends a last
   * one.
   */
  z.object({
    type: z.literal('swept'),
    ...from,
    manager: id,
    number: z.int().nonnegative(),
    last: z.boolean(),
    label: bundleLabel.optional(),
    /** The project's folder on the listener. */
    root: z.string().optional(),
  }),
  /** As a manager ends: a page of what its files used, for the cache. Its bytes follow the JSON. */
  z.object({ type: z.literal('inputs'), ...from, page: z.int().nonnegative(), pages: z.int().max(10_000) }),
  /** From a manager whose job has `describe`. */
  z.object({ type: z.literal('machine'), ...from, machine }),
  /** The broker redelivered this attempt, so the manager did not run it. */
  z.object({ type: z.literal('returned'), ...about }),
  /** The manager did not run this attempt, because the suite must go out in the framework's order. */
  z.object({ type: z.literal('reorder'), ...about, suite: z.int(), order: runOrder.optional() }),
  /** The attempt was cut off by something larger than itself. `suspect`: it may have been the cause. */
  z.object({ type: z.literal('interrupted'), ...about, reason: z.string(), suspect: z.boolean() }),
  z.object({ type: z.literal('problem'), ...from, message: z.string() }),
  z.object({
    type: z.literal('notice'),
    ...from,
    message: z.string(),
    /** With either, it is for the summary: what on this listener is not as the project asks. */
    differs: z.string().optional(),
    /** Or a reporter of the project that did not run. */
    reporter: z.string().optional(),
  }),
  /** The manager died, and the listener starts another. */
  z.object({ type: z.literal('restarting'), ...from, reason: z.string() }),
  /** The listener cannot run this job. */
  z.object({ type: z.literal('failed'), ...from, reason: z.string(), kind: z.enum(['sync', 'other']) }),
  z.object({ type: z.literal('left'), ...from }),
]);
export type Reply = z.infer<typeof reply>;
export type ReplyOf<Type extends Reply['type']> = Extract<Reply, { type: Type }>;
