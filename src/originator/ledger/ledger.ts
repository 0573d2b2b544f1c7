// The one place that decides a job. It has no clock, socket or file: an event goes in, commands come out. The
// state is changed in place, because a job may have 250,000 files. A file goes out through dispatch.ts and
// locks.ts, or as stages.ts arranges it. Its result passes listener-health.ts and attempts.ts, and gets its
// verdict in verdict.ts. `summarise`, below, gives the verdict of the whole job.
import { isPass, unrunReporter, type Note, type RunSummary } from '../../protocol/events.ts';
import type { ReplyOf } from '../../protocol/messages.ts';
import { TIMING } from '../../protocol/timing.ts';
import { drop, endAttempt } from './attempts.ts';
import { dispatch, refillIfStalled } from './dispatch.ts';
import { checkListenerHealth, isOfPassedFile, takeResult } from './listener-health.ts';
import {
  admit,
  dropSilentListeners,
  endIfNoListeners,
  evict,
  noteHeard,
  reportFailures,
  requeueFiles,
  setPhase,
  takeStatus,
  warnOfLoss,
} from './listeners.ts';
import { freeLocks, holdOf, locksOf } from './locks.ts';
import { adoptOrder } from './order.ts';
import { dispatchStages } from './stages.ts';
import {
  endRun,
  MOST_MESSAGES,
  move,
  plannedIndex,
  report,
  warnOnce,
  type Command,
  type Ledger,
  type LedgerEvent,
  type ListenerEntry,
  type Place,
} from './state.ts';
import { failEmptySuites, finalVerdict } from './verdict.ts';

/** How long a cancelled run waits for listeners to end their processes. */
const CANCEL_WAIT_MS = 15_000;

const HAS_NO_ATTEMPT = new Set<Place['at']>(['split', 'ended', 'settled']);

type FromListener = Exclude<Extract<LedgerEvent, { listener: string }>, { type: 'claim' }>;
type AboutAttempt = Extract<FromListener, { attempt: number }>;

export function step(ledger: Ledger, event: LedgerEvent): Command[] {
  if (ledger.closed) return [];
  ledger.atMs = event.atMs;
  apply(ledger, event);
  if (!ledger.ending) checkListenerHealth(ledger);
  if (!ledger.ending && ledger.counts.settled === ledger.planned) {
    failEmptySuites(ledger);
    endRun(ledger, { why: 'complete' });
  }
  if (!ledger.ending) (ledger.rules.stages ? dispatchStages : dispatch)(ledger);
  if (ledger.ending && (event.type === 'abandon' || !awaitsTeardown(ledger))) close(ledger);
  return ledger.out.splice(0);
}

function apply(ledger: Ledger, event: LedgerEvent): void {
  switch (event.type) {
    case 'begin':
    case 'abandon':
      return;
    case 'tick':
      return tick(ledger, event.elapsedMs);
    case 'cancel':
      // It also cuts short the teardown of a run that was complete, which then can't be called green.
      ledger.ending = undefined;
      return endRun(ledger, { why: 'cancelled', by: event.by });
    case 'abort':
      // Every file has a result, but a teardown may have failed unheard.
      if (ledger.ending?.why === 'complete') ledger.ending = undefined;
      return endRun(ledger, { why: 'error', reason: event.reason, kind: event.kind });
    case 'claim':
      return admit(ledger, event);
    default: {
      const listener = ledger.listeners.get(event.listener);
      if (listener) fromListener(ledger, listener, event);
    }
  }
}

function tick(ledger: Ledger, elapsedMs: number): void {
  ledger.nowMs += elapsedMs;
  dropSilentListeners(ledger);
  if (ledger.ending) return;
  if (ledger.counts.settled > 0) reportFailures(ledger);
  refillIfStalled(ledger, elapsedMs);
  endIfNoListeners(ledger, elapsedMs);
}

function fromListener(ledger: Ledger, listener: ListenerEntry, event: FromListener): void {
  noteHeard(ledger, listener);
  if ('attempt' in event) return aboutAttempt(ledger, listener, event);
  const stillCounts =
    event.type === 'problem' && listener.isTearingDown && isOfPassedFile(ledger, listener, event.message);
  if (listener.failure && !stillCounts) {
    if (event.type === 'status') ledger.out.push({ type: 'dismiss', listener: listener.id });
    if (event.type === 'left' || event.type === 'failed') listener.isTearingDown = false;
    return;
  }
  switch (event.type) {
    case 'preparing':
      // The listener and its manager speak on separate connections, so this may have been overtaken.
      if (listener.phase === 'left' || (listener.phase === 'running' && event.phase === 'starting')) return;
      return setPhase(ledger, listener, event.phase, event.detail);
    case 'status':
      return listener.phase === 'left' ? undefined : takeStatus(ledger, listener, event);
    case 'problem':
      if (ledger.problems.get(event.message)?.add(listener) || ledger.problems.size >= MOST_MESSAGES) return;
      ledger.problems.set(event.message, new Set([listener]));
      return report(ledger, { type: 'problem', message: event.message });
    case 'notice':
      return takeNotice(ledger, event);
    case 'restarting':
      warnOfLoss(ledger, listener, `restarts its manager, which ${event.reason}`);
      return requeueFiles(ledger, listener, 'starting', `The manager on ${listener.name} ${event.reason}.`);
    case 'failed':
      evict(ledger, listener, event.reason, event.kind);
      return ledger.ending ? undefined : endIfNoListeners(ledger, 0);
    case 'left':
      if (!ledger.ending && listener.phase !== 'left') warnOfLoss(ledger, listener, 'has left the job');
      return requeueFiles(ledger, listener, 'left');
  }
}

function takeNotice(ledger: Ledger, { message, differs, reporter }: ReplyOf<'notice'>): void {
  const what = differs ?? reporter;
  if (what === undefined) return warnOnce(ledger, message);
  const note: Note = reporter ? unrunReporter(reporter, message) : { kind: 'differs', what, advice: message };
  if (ledger.notes.size < MOST_MESSAGES) ledger.notes.set(what + message, note);
}

function aboutAttempt(ledger: Ledger, listener: ListenerEntry, event: AboutAttempt): void {
  const hold = holdOf(listener, event);
  if (hold && event.type !== 'started') freeLocks(hold);
  const file = ledger.files[event.file];
  if (!file || HAS_NO_ATTEMPT.has(file.place.at) || event.attempt > file.attempt) return;
  const { place } = file;
  const owner = 'listener' in place ? place.listener : undefined;
  const latest = event.attempt === file.attempt;
  const itsOwn = latest && (place.at === 'queue' || owner === listener);

  if (event.type === 'returned') {
    if (latest && place.at === 'queue') {
      // It may have taken its manager down so soon that `started` was lost.
      file.crashCount ||= 1;
      drop(ledger, file);
    } else if (latest && owner && owner !== listener) owner.suspected = true;
  } else if (listener.failure || listener.phase === 'left') {
    if (itsOwn) drop(ledger, file);
  } else if (event.type === 'reorder') {
    if (event.order && !ledger.ending) adoptOrder(ledger, event.suite, event.order);
    // Still out, the file has had a try elsewhere, or the message with the order was lost.
    if (itsOwn && file.place === place) drop(ledger, file);
  } else if (event.type === 'interrupted') {
    if (itsOwn && event.suspect) warnOnce(ledger, `${listener.name}: ${event.reason}`);
    if (itsOwn) drop(ledger, file, event.suspect ? event.reason : undefined);
  } else if (event.type === 'started') {
    if (!itsOwn || place.at === 'running') return;
    setPhase(ledger, listener, 'running');
    const { worker } = event;
    if (!file.unconfirmed) file.ranOn = { listener, worker };
    for (const lock of locksOf(file)) lock.last = { listener, worker };
    move(ledger, file, { at: 'running', listener, worker, seenMs: ledger.nowMs, startedMs: event.atMs });
    report(ledger, { type: 'started', file: plannedIndex(file), listenerId: listener.id, worker });
  } else {
    const { result, worker } = event;
    const startedMs =
      itsOwn && place.at === 'running' ? place.startedMs : Math.max(0, event.atMs - result.durationMs);
    const attempt = { listener: listener.name, worker, startedMs, result, part: file.part?.label };
    if (itsOwn) takeResult(ledger, file, listener, attempt);
    // From an attempt that was given up, only a pass counts: a test that was frozen may fail just for that.
    else if (result.status === 'passed' && !file.unconfirmed && file.failures.length === 0)
      endAttempt(ledger, file, listener, attempt);
  }
}

/** A teardown can still fail the run, and a cancelled run should leave no process behind. */
function awaitsTeardown({ ending, nowMs, listeners }: Ledger): boolean {
  if (ending?.why === 'cancelled' && nowMs - ending.sinceMs > CANCEL_WAIT_MS) return false;
  return [...listeners.values()].some(
    ({ phase, isTearingDown, heardMs }) =>
      phase === 'running' || (isTearingDown && nowMs - heardMs < TIMING.listenerSilence),
  );
}

function close(ledger: Ledger): void {
  reportFailures(ledger);
  ledger.closed = true;
  ledger.out.push({ type: 'close' });
}

export function summarise(ledger: Ledger): RunSummary {
  const { ending } = ledger;
  const verdicts = ledger.files.slice(0, ledger.planned).map(finalVerdict);
  const evictions = ledger.evictions.map(({ name, why, typical }): Note => ({
    kind: 'evicted',
    what: name,
    advice: `${why}.\nTypically: ${typical}`,
  }));
  const notes = [...ledger.notes.values(), ...evictions];
  const summary = { verdicts, problems: [...ledger.problems.keys()], notes, durationMs: ledger.atMs };
  if (ending?.why === 'error') return { ...summary, status: 'error', error: ending.reason };
  if (ending?.why === 'cancelled')
    return { ...summary, status: 'cancelled', error: ending.by && `${ending.by} cancelled this job.` };
  const failedOnFlaky = ledger.rules.failOnFlaky && verdicts.some(({ status }) => status === 'flaky');
  const green =
    ledger.problems.size === 0 && !failedOnFlaky && verdicts.every(({ status }) => isPass(status));
  const how = { failedFast: ending?.why === 'fail-fast', ...(failedOnFlaky && { failedOnFlaky }) };
  return { ...summary, status: green ? 'passed' : 'failed', ...how };
}
