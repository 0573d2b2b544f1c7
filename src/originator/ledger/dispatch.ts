// Decides which files go out, and where to.
import { CRASHES_TO_ISOLATE, drop, sendAgain } from './attempts.ts';
import { areLocksFree, isAwaited, locksOf, takeLocks, waitForLocks } from './locks.ts';
import { arrangeForSlots, keepsItsPlace } from './order.ts';
import {
  move,
  repeatOf,
  type FileEntry,
  type Ledger,
  type ListenerEntry,
  type OutgoingAttempt,
} from './state.ts';

/** Long enough for a manager to report what it has just taken. */
const QUEUE_STALLED_MS = 4000;

export function dispatch(ledger: Ledger): void {
  if (!ledger.fresh) arrangeForSlots(ledger);
  const { fresh = [] } = ledger;
  if (ledger.again.length > 0) dispatchAgain(ledger);
  dispatchLocked(ledger);
  const attempts: OutgoingAttempt[] = [];
  let isLineLonger = false;
  for (let file = fresh[ledger.nextFresh]; file && hasRoom(ledger); file = fresh[++ledger.nextFresh]) {
    if (file.place.at !== 'waiting') continue;
    const earlier = ledger.exact ? undefined : file.part?.follows;
    if (earlier) {
      if (!followOn(ledger, file, earlier)) break;
    } else if (locksOf(file).length === 0) {
      if (isLineLonger) dispatchLocked(ledger);
      isLineLonger = false;
      if (!hasRoom(ledger)) break;
      attempts.push(enqueue(ledger, file));
    } else if (keepsItsPlace(ledger, file)) {
      if (!haveAllBegun(ledger) || !assignWhereFree(ledger, file)) break;
    } else {
      waitForLocks(ledger, file);
      isLineLonger = true;
    }
  }
  if (isLineLonger) dispatchLocked(ledger);
  if (attempts.length > 0) ledger.out.push({ type: 'enqueue', attempts });
}

function dispatchLocked(ledger: Ledger): void {
  for (const [key, line] of ledger.lockLines) {
    for (let file = line.files[line.next]; file; file = line.files[line.next]) {
      // It leaves the line first, so that it does not count as waiting for itself.
      line.next++;
      if (file.place.at !== 'waiting' || (hasRoom(ledger) && assignWhereFree(ledger, file))) continue;
      line.next--;
      break;
    }
    if (line.next === line.files.length) ledger.lockLines.delete(key);
  }
}

/** It prefers the listener of the file before, where a slot waits for it. False if no listener can take it now. */
function assignWhereFree(ledger: Ledger, file: FileEntry): boolean {
  const locks = locksOf(file);
  const kept = locks.find(({ keepsWorker }) => keepsWorker)?.last;
  const needed = kept && canRun(kept.listener) ? kept : undefined;
  const free = (needed ? [needed.listener] : [...ledger.listeners.values()]).filter(
    (listener) => canRun(listener) && canBeAssigned(listener) && areLocksFree(file, listener),
  );
  const isHandedOver = (listener: ListenerEntry): boolean =>
    locks.some(({ last, max }) => max === 1 && last?.listener === listener);
  const target = free.find(isHandedOver) ?? leastBusy(free);
  if (target) assign(ledger, file, target, needed && { slot: needed.worker });
  return target !== undefined;
}

function haveAllBegun({ counts, listeners }: Ledger): boolean {
  const isUnbegun = ({ place }: FileEntry): boolean => place.at === 'held' && !place.assigned;
  return counts.queue === 0 && ![...listeners.values()].some(({ files }) => [...files].some(isUnbegun));
}

/**
 * Sends a piece to the slot that has its file's earlier tests. That skips the queue, so it must wait until
 * all that went before it has begun. False while it waits.
 */
function followOn(ledger: Ledger, piece: FileEntry, earlier: FileEntry): boolean {
  if (!haveAllBegun(ledger)) return false;
  const { ranOn } = earlier;
  if (!ranOn && earlier.place.at !== 'ended') return false;
  if (ranOn && canRun(ranOn.listener) && !areLocksFree(piece, ranOn.listener)) return false;
  piece.ranOn = ranOn;
  if (ranOn && canRun(ranOn.listener)) assign(ledger, piece, ranOn.listener, { slot: ranOn.worker });
  else sendAgain(ledger, piece);
  return true;
}

/** A file that goes out again skips the queue, where it would wait behind every other. */
function dispatchAgain(ledger: Ledger): void {
  const running = [...ledger.listeners.values()].filter((listener) => canRun(listener));
  let willing = running.filter(canBeAssigned);
  ledger.again = ledger.again.filter(({ file, avoid, notBeforeMs }) => {
    if (file.place.at !== 'waiting') return false;
    if (willing.length === 0 || notBeforeMs > ledger.nowMs || !hasRoom(ledger)) return true;
    const target = leastBusy(
      willing.filter(
        (listener) => (listener !== avoid || running.length < 2) && areLocksFree(file, listener),
      ),
    );
    if (!target) return true;
    assign(ledger, file, target);
    willing = willing.filter(canBeAssigned);
    return false;
  });
}

export function hasRoom({ counts, rules }: Ledger): boolean {
  return counts.queue + counts.held + counts.running < rules.maxOpen;
}

export function canRun({ phase, suspected, leasedSlots }: ListenerEntry): boolean {
  return phase === 'running' && !suspected && leasedSlots > 0;
}

function canBeAssigned(listener: ListenerEntry): boolean {
  let assigned = 0;
  for (const { place } of listener.files) if (place.at === 'held' && place.assigned) assigned++;
  return assigned < listener.leasedSlots;
}

function leastBusy(listeners: ListenerEntry[]): ListenerEntry | undefined {
  return listeners.toSorted((a, b) => a.files.size / a.leasedSlots - b.files.size / b.leasedSlots)[0];
}

/** The file's locks must be free there. */
export function assign(
  ledger: Ledger,
  file: FileEntry,
  listener: ListenerEntry,
  how?: Partial<OutgoingAttempt>,
): void {
  move(ledger, file, { at: 'held', listener, seenMs: ledger.nowMs, assigned: true });
  // What another file left in a worker is no fault of its listener's.
  const fresh = file.unconfirmed?.suspect.listener === listener;
  const keepsSlot = isAwaited(ledger, file);
  const attempt = {
    ...nextAttempt(ledger, file),
    ...(fresh && { fresh }),
    ...(keepsSlot && { keepsSlot }),
    ...how,
  };
  takeLocks(ledger, file, listener);
  ledger.out.push({
    type: 'assign',
    listener: listener.id,
    attempt,
    alone: file.crashCount >= CRASHES_TO_ISOLATE,
  });
}

function enqueue(ledger: Ledger, file: FileEntry): OutgoingAttempt {
  move(ledger, file, { at: 'queue' });
  return nextAttempt(ledger, file);
}

function nextAttempt(ledger: Ledger, file: FileEntry): OutgoingAttempt {
  const { exact, rules } = ledger;
  const how = {
    ...file.placing,
    ...(exact && { exact }),
    ...(rules.repeats && { repeat: repeatOf(ledger, file) }),
  };
  const id = { file: file.index, attempt: ++file.attempt, ...how };
  return file.part ? { ...id, part: { ...file.part.range, of: file.part.whole.index } } : id;
}

/**
 * A manager with room, beside a queue that should hold work, means that the work is not there: the
 * broker lost it, or a frozen listener holds it. Whichever it was, the queue is filled afresh.
 */
export function refillIfStalled(ledger: Ledger, elapsedMs: number): void {
  const isWaitingForWork = (listener: ListenerEntry): boolean =>
    listener.phase === 'running' &&
    listener.hasCapacity &&
    ledger.nowMs - listener.heardMs < QUEUE_STALLED_MS / 2;
  const queueStalled = ledger.counts.queue > 0 && [...ledger.listeners.values()].some(isWaitingForWork);
  ledger.queueStalledMs = queueStalled ? ledger.queueStalledMs + elapsedMs : 0;
  if (ledger.queueStalledMs < QUEUE_STALLED_MS) return;

  const queued = ledger.files.filter((file) => file.place.at === 'queue');
  ledger.out.push({ type: 'purge' });
  // The first is sent straight to a manager, so that the run moves on even if the queue never works again.
  for (const file of queued.splice(0, 1)) drop(ledger, file);
  if (queued.length > 0)
    ledger.out.push({ type: 'enqueue', attempts: queued.map((file) => enqueue(ledger, file)) });
}
