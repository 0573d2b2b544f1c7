// Who is in the job, and what happens to the files of one that drops out.
import type { FaultKind } from '../../base/errors/gorgon-error.ts';
import type { ListenerPhase } from '../../protocol/events.ts';
import { wantedBy } from '../../protocol/listener-names.ts';
import type { ReplyOf } from '../../protocol/messages.ts';
import { TIMING } from '../../protocol/timing.ts';
import { drop } from './attempts.ts';
import { freeLocks, holdOf } from './locks.ts';
import { endRun, isPresent, move, report, warnOnce, type Ledger, type ListenerEntry } from './state.ts';

/** The silence that is enough once the broker has also given up on a listener. */
const SUSPECT_SILENCE_MS = 5000;
/** An attempt that a manager's reports leave out for this long is not there. */
const UNLISTED_MS = 4000;

export function admit(ledger: Ledger, claim: ReplyOf<'claim'>): void {
  const { listener: id, name, slots, firstWorkerId, challenge } = claim;
  const listener = ledger.listeners.get(id) ?? {
    id,
    name,
    slots,
    firstWorkerId,
    phase: 'left',
    heardMs: 0,
    suspected: false,
    hasCapacity: false,
    leasedSlots: 0,
    files: new Set(),
    holds: new Set(),
    lossReported: false,
    passed: 0,
    failed: new Set(),
    cleared: 0,
  };
  if (listener.failure || ledger.ending) return;
  ledger.listeners.set(id, listener);
  noteHeard(ledger, listener);
  if (!isPresent(listener)) setPhase(ledger, listener, 'queued');
  ledger.out.push({ type: 'admit', listener: id, name, challenge });
}

export function noteHeard(ledger: Ledger, listener: ListenerEntry): void {
  listener.heardMs = ledger.nowMs;
  listener.suspected = false;
}

export function setPhase(
  ledger: Ledger,
  listener: ListenerEntry,
  phase: ListenerPhase,
  detail?: string,
): void {
  if (listener.phase === phase && listener.detail === detail) return;
  Object.assign(listener, { phase, detail });
  const { id, name, slots, firstWorkerId } = listener;
  report(ledger, { type: 'listener', listener: { id, name, slots, firstWorkerId, phase, detail } });
}

export function takeStatus(ledger: Ledger, listener: ListenerEntry, status: ReplyOf<'status'>): void {
  setPhase(ledger, listener, 'running');
  listener.hasCapacity = status.hungry;
  listener.leasedSlots = status.slots;
  for (const { file: index, attempt } of status.open) {
    const hold = holdOf(listener, { file: index, attempt });
    if (hold) hold.seenMs = ledger.nowMs;
    const file = ledger.files[index];
    if (file?.attempt !== attempt) continue;
    const { place } = file;
    if (place.at === 'queue')
      move(ledger, file, { at: 'held', listener, seenMs: ledger.nowMs, assigned: false });
    else if ('listener' in place && place.listener === listener) place.seenMs = ledger.nowMs;
  }
  for (const file of listener.files) {
    if ('seenMs' in file.place && ledger.nowMs - file.place.seenMs > UNLISTED_MS) drop(ledger, file);
  }
  for (const hold of listener.holds) if (ledger.nowMs - hold.seenMs > UNLISTED_MS) freeLocks(hold);
}

/** Sends the listener's files out again. With `crash`, each that was running counts as a possible cause. */
export function requeueFiles(
  ledger: Ledger,
  listener: ListenerEntry,
  phase: ListenerPhase,
  crash?: string,
): void {
  setPhase(ledger, listener, phase);
  for (const file of listener.files) drop(ledger, file, crash);
  listener.holds.forEach(freeLocks);
}

export function evict(ledger: Ledger, listener: ListenerEntry, reason: string, kind: FaultKind): void {
  listener.failure = { reason, kind, reported: false };
  requeueFiles(ledger, listener, 'out');
}

export function dropSilentListeners(ledger: Ledger): void {
  for (const listener of ledger.listeners.values()) {
    const limit = listener.suspected ? SUSPECT_SILENCE_MS : TIMING.listenerSilence;
    if (!isPresent(listener) || ledger.nowMs - listener.heardMs < limit) continue;
    const how = listener.suspected
      ? 'lost its connection to the broker'
      : `has not answered for ${limit / 1000} s`;
    warnOfLoss(ledger, listener, how);
    requeueFiles(ledger, listener, 'out', `${listener.name} ${how}.`);
  }
}

export function warnOfLoss(ledger: Ledger, listener: ListenerEntry, what: string): void {
  if (!listener.lossReported)
    warnOnce(ledger, `${listener.name} ${what}.${listener.files.size > 0 ? ' Its files run again.' : ''}`);
  listener.lossReported = true;
}

/**
 * Warns of evicted listeners. It waits until a file has a result: if all fail alike, the run's error gives
 * the reason once.
 */
export function reportFailures(ledger: Ledger): void {
  for (const [reason, names] of unreportedFailures(ledger))
    warnOnce(ledger, `Out of this job: ${names.join(', ')}. ${reason}`);
}

/**
 * What differs from one machine to the next in the same failure: logs' paths, times, process ids, addresses.
 */
const MACHINE_DETAILS =
  /(?<!\S)\S+\.log\b|(?<![\d.])[\d.]+ ?m?s\b|\b\d\d:\d\d:\d\d\b|\(node:\d+\)|\b0x[\da-f]+/g;

/** Each reason, with the names of those that failed for it. */
function unreportedFailures(ledger: Ledger): [string, string[]][] {
  const alike = new Map<string, [string, string[]]>();
  for (const { failure, name } of ledger.listeners.values()) {
    if (!failure || failure.reported) continue;
    failure.reported = true;
    const key = failure.reason.replaceAll(MACHINE_DETAILS, '');
    const [reason, names] = alike.get(key) ?? [failure.reason, []];
    alike.set(key, [reason, [...names, name]]);
  }
  return [...alike.values()];
}

export function endIfNoListeners(ledger: Ledger, elapsedMs: number): void {
  const listeners = [...ledger.listeners.values()];
  const { waitMs, answerWaitMs, local, tags } = ledger.rules;
  ledger.noListenersMs = listeners.some(isPresent) ? 0 : ledger.noListenersMs + elapsedMs;
  if (listeners.length > 0 && listeners.every(({ failure }) => failure)) {
    if (ledger.nowMs < answerWaitMs) return;
    const reasons = unreportedFailures(ledger).map(([reason, names]) =>
      local ? reason : `${names.join(', ')}: ${reason}`,
    );
    const reason = reasons.join('\n') || 'Every listener is out of this job, for the reasons above.';
    const kind = listeners.every(({ failure }) => failure?.kind === 'sync') ? 'sync' : 'other';
    endRun(ledger, { why: 'error', reason, kind });
  } else if (ledger.noListenersMs >= Math.max(waitMs, answerWaitMs, 1)) {
    const reason =
      listeners.length === 0
        ? `No listener ${wantedBy(tags)}answered in ${waitMs / 1000} s.\nStart one with "gorgon listen" (same connection, cluster_id and secret), or run here with --local.`
        : `Every listener has gone, and none came in ${waitMs / 1000} s.\nCheck them with "gorgon ping", or run here with --local.`;
    endRun(ledger, { why: 'error', reason, kind: 'other' });
  }
}
