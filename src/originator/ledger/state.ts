// The ledger's state, the events that go into it and the commands that come out.
import type { FaultKind } from '../../base/errors/gorgon-error.ts';
import type { Attempt, FileName, ListenerView, Note, RunEvent, Verdict } from '../../protocol/events.ts';
import type { AttemptId, Part, Task } from '../../protocol/job.ts';
import type { Reply, ReplyOf } from '../../protocol/messages.ts';
import type { FileResult } from '../../protocol/results.ts';
import type { FailureKind } from './failure-kind.ts';
import type { LockRule, Rules } from './rules.ts';

/** `atMs` is only recorded. Decisions go by the ticks, which stop while the broker carries nothing. */
export type LedgerEvent = { atMs: number } & (
  | Exclude<Reply, { type: 'tick' | 'tests' | 'finished' | 'chunk' | 'swept' | 'inputs' | 'machine' }>
  | Omit<ReplyOf<'finished'>, 'parts'>
  | { type: 'begin' }
  | { type: 'tick'; elapsedMs: number }
  /** `by` names another user who asked for it. */
  | { type: 'cancel'; by?: string }
  /** The run cannot go on. */
  | { type: 'abort'; reason: string; kind: FaultKind }
  /** Stop waiting for listeners to leave. */
  | { type: 'abandon' }
);

/** An attempt that goes out. For a part, `of` is its file's index. */
export type OutgoingAttempt = AttemptId &
  Pick<Task, 'exact' | 'fresh' | 'keepsSlot' | 'placed' | 'rank' | 'repeat' | 'slot' | 'together'> & {
    part?: Part & { of: number };
  };

export type Command =
  | { type: 'enqueue'; attempts: OutgoingAttempt[] }
  | { type: 'purge' }
  | { type: 'assign'; listener: string; attempt: OutgoingAttempt; alone: boolean }
  | { type: 'admit'; listener: string; name: string; challenge: string }
  | { type: 'dismiss'; listener: string }
  | { type: 'end'; force: boolean }
  | { type: 'report'; event: RunEvent }
  | { type: 'close' };

export type Place =
  /** Not out yet, or due to go out again. */
  | { at: 'waiting' }
  | { at: 'queue' }
  /** `seenMs`: when the listener last showed that it has the attempt. */
  | { at: 'held'; listener: ListenerEntry; seenMs: number; assigned: boolean }
  | { at: 'running'; listener: ListenerEntry; seenMs: number; worker: number; startedMs: number }
  /** It failed on a listener that may itself be at fault; see listener-health.ts. */
  | { at: 'unconfirmed' }
  /** Its parts run in its place. */
  | { at: 'split'; parts: FileEntry[] }
  /** A part that has ended. It has no result if the framework's order took its place. */
  | { at: 'ended'; result?: FileResult }
  | { at: 'settled'; verdict: Verdict };

/** A planned file, or a part of one. */
export interface FileEntry {
  index: number;
  name: FileName;
  place: Place;
  /** The number of the latest attempt. */
  attempt: number;
  history: Attempt[];
  /** The results that counted against the file. */
  failures: FileResult[];
  /** How often it was running when its listener or manager went down. */
  crashCount: number;
  /** How often an attempt vanished for any reason. */
  drops: number;
  part?: { whole: FileEntry; range: Part; label?: Attempt['part']; follows?: FileEntry };
  /** What its parts failed with. That uses up no retry. */
  partFailure?: FileResult;
  /** Its place in the framework's order, and how many of its attempts were given back before it had one. */
  placing?: { rank: number; placed: number };
  /** Where its latest attempt began. */
  ranOn?: SlotPlace;
  unconfirmed?: Unconfirmed;
  /** Absent when it needs none. A part needs those of its file. */
  locks?: Lock[];
}

export interface SlotPlace {
  listener: ListenerEntry;
  worker: number;
}

export interface Lock extends LockRule {
  id: number;
  holds: Set<Hold>;
  /** Its files belong in one worker. */
  keepsWorker?: boolean;
  /** Where the last of its files began. */
  last?: SlotPlace;
}

/** An attempt that has its file's locks. It may outlast the file's verdict, as a recheck does. */
export interface Hold extends AttemptId {
  locks: Lock[];
  /** When the listener last showed that it has the attempt. */
  seenMs: number;
  listener: ListenerEntry;
}

export type EndedAttempt = Attempt & { result: FileResult };
export type Recheck = { listener: ListenerEntry; attempt: EndedAttempt };

/** A failure that may be its listener's fault. */
export interface Unconfirmed {
  suspect: Suspect;
  file: FileEntry;
  attempt: EndedAttempt;
  kind: FailureKind;
  rechecks: Recheck[];
}

/** A listener that has unconfirmed failures. */
export interface Suspect {
  listener: ListenerEntry;
  failures: Set<Unconfirmed>;
  sinceMs: number;
  /** How many of their rechecks gave no result. */
  lost: number;
  /** Since when a recheck has had no listener that is ready for it. */
  waitingSinceMs?: number;
  isAnnounced?: boolean;
  /** It is sick. `keys` are the kinds of failure that are known to be its own. */
  proof?: { passedOn: string; keys: Set<string> };
}

export interface ListenerEntry extends ListenerView {
  heardMs: number;
  /** The broker took its deliveries back, so it is probably gone. */
  suspected: boolean;
  /** Its manager has a slot with no work. */
  hasCapacity: boolean;
  /** How many of its slots this job has now. */
  leasedSlots: number;
  files: Set<FileEntry>;
  holds: Set<Hold>;
  failure?: { reason: string; kind: FaultKind; reported: boolean };
  /** The user has been warned that it was lost. */
  lossReported: boolean;
  /** How many attempts have passed on it, and the files that have failed. */
  passed: number;
  failed: Set<FileEntry>;
  /** How much its rechecks have spoken for it: 1 for each failure that was clearly the file's. */
  cleared: number;
  /** It was taken out, and may still send the coverage and artifacts of files that it passed. */
  isTearingDown?: boolean;
}

export type Ending =
  | { why: 'complete' | 'fail-fast' }
  | { why: 'cancelled'; by?: string }
  | { why: 'error'; reason: string; kind: FaultKind };

export interface Ledger {
  rules: Rules;
  /** The planned files, and after them any parts. */
  files: FileEntry[];
  planned: number;
  /** The files in the order that they first go out. Absent until the slots are known, where they matter. */
  fresh: FileEntry[] | undefined;
  /** The job began on one slot, so files go out in exactly the framework's order. */
  exact: boolean;
  listeners: Map<string, ListenerEntry>;
  /** The ledger's own clock: the sum of the ticks. */
  nowMs: number;
  /** The time since the run began, as of the latest event. */
  atMs: number;
  /** The entries of `fresh` before this index have gone out. */
  nextFresh: number;
  /** Files due to go out again, ahead of the fresh ones. */
  again: { file: FileEntry; notBeforeMs: number; avoid?: ListenerEntry }[];
  /** Files that wait for their locks, in one line for each set of locks. The next to go is at `next`. */
  lockLines: Map<string, { files: FileEntry[]; next: number }>;
  /** With `rules.stages`: the one under way and, once it has begun, what each of its lanes has left. */
  stage: { index: number; lanes?: { place: SlotPlace; current: FileEntry; rest: FileEntry[] }[] };
  counts: Record<Place['at'], number>;
  /** How long a listener has had room while the queue should have held work. */
  queueStalledMs: number;
  /** How long there has been no listener. */
  noListenersMs: number;
  suspects: Map<ListenerEntry, Suspect>;
  /** The listeners that were taken out as sick. */
  evictions: { name: string; why: string; typical: string; keys: Set<string> }[];
  /** Each, with the listeners that reported it. */
  problems: Map<string, Set<ListenerEntry>>;
  notices: Set<string>;
  notes: Map<string, Note>;
  ending?: Ending & { sinceMs: number };
  closed: boolean;
  /** The commands of the step under way. */
  out: Command[];
}

/** The only way to move a file, so that the counts and each listener's set stay true. */
export function move(ledger: Ledger, file: FileEntry, place: Place): void {
  if ('listener' in file.place) file.place.listener.files.delete(file);
  if ('listener' in place) place.listener.files.add(file);
  if (file.place.at === 'queue' || place.at === 'queue') ledger.queueStalledMs = 0;
  ledger.counts[file.place.at]--;
  ledger.counts[place.at]++;
  file.place = place;
}

/** Reporters know a part by its file. */
export function plannedIndex(file: FileEntry): number {
  return (file.part?.whole ?? file).index;
}

/** How many files the plan has, of which `--repeat` gives the ledger several rounds. */
export const filesInRound = (planned: number, { repeats = 1 }: Rules): number => planned / repeats;

/** Which of its file's repeats an entry is, from 0. */
export function repeatOf({ planned, rules }: Ledger, file: FileEntry): number {
  return Math.floor(plannedIndex(file) / filesInRound(planned, rules));
}

export function report(ledger: Ledger, event: RunEvent): void {
  ledger.out.push({ type: 'report', event });
}

/** Enough for any real run; a listener can't fill the originator's memory with more. */
export const MOST_MESSAGES = 1000;

export function warnOnce(ledger: Ledger, message: string): void {
  if (ledger.notices.has(message) || ledger.notices.size >= MOST_MESSAGES) return;
  ledger.notices.add(message);
  report(ledger, { type: 'notice', level: 'warning', message });
}

export function isPresent(listener: ListenerEntry): boolean {
  return listener.phase !== 'out' && listener.phase !== 'left';
}

/** The first reason to end stands. */
export function endRun(ledger: Ledger, ending: Ending): void {
  if (ledger.ending) return;
  ledger.ending = { ...ending, sinceMs: ledger.nowMs };
  ledger.out.push({ type: 'end', force: ending.why === 'cancelled' });
}
