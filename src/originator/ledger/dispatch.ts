// Decides which files go out, and where to.
import { CRASHES_TO_ISOLATE, drop, sendAgain } from './attempts.ts';
import { arrangeForSlots } from './order.ts';
import { move, type FileEntry, type Ledger, type ListenerEntry, type OutgoingAttempt } from './state.ts';

/** Long enough for a manager to report what it has just taken. */
const QUEUE_STALLED_MS = 4000;

export function dispatch(ledger: Ledger): void {
  if (!ledger.fresh) arrangeForSlots(ledger);
  const { fresh = [] } = ledger;
  if (ledger.again.length > 0) dispatchAgain(ledger);
  const attempts: OutgoingAttempt[] = [];
  for (let file = fresh[ledger.nextFresh]; file && hasRoom(ledger); file = fresh[++ledger.nextFresh]) {
    if (file.place.at !== 'waiting') continue;
    const earlier = ledger.exact ? undefined : file.part?.follows;
    if (!earlier) attempts.push(enqueue(ledger, file));
    else if (!followOn(ledger, file, earlier)) break;
  }
  if (attempts.length > 0) ledger.out.push({ type: 'enqueue', attempts });
}

/**
 * Sends a piece to the slot that has its file's earlier tests. That skips the queue, so it must wait until
 * all that went before it has begun. False while it waits.
 */
function followOn(ledger: Ledger, piece: FileEntry, earlier: FileEntry): boolean {
  const isUnbegun = ({ place }: FileEntry): boolean => place.at === 'held' && !place.assigned;
  const listeners = [...ledger.listeners.values()];
  if (ledger.counts.queue > 0 || listeners.some(({ files }) => [...files].some(isUnbegun))) return false;
  const { ranOn } = earlier;
  if (!ranOn && earlier.place.at !== 'ended') return false;
  piece.ranOn = ranOn;
  if (ranOn && canRun(ranOn.listener)) assign(ledger, piece, ranOn.listener, ranOn.worker);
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
    const target = leastBusy(running.length > 1 ? willing.filter((listener) => listener !== avoid) : willing);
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

export function assign(ledger: Ledger, file: FileEntry, listener: ListenerEntry, slot?: number): void {
  move(ledger, file, { at: 'held', listener, seenMs: ledger.nowMs, assigned: true });
  // What another file left in a worker is no fault of its listener's.
  const fresh = file.unconfirmed?.suspect.listener === listener;
  ledger.out.push({
    type: 'assign',
    listener: listener.id,
    attempt: { ...nextAttempt(ledger, file), ...(slot !== undefined && { slot }), ...(fresh && { fresh }) },
    alone: file.crashCount >= CRASHES_TO_ISOLATE,
  });
}

function enqueue(ledger: Ledger, file: FileEntry): OutgoingAttempt {
  move(ledger, file, { at: 'queue' });
  return nextAttempt(ledger, file);
}

function nextAttempt({ exact }: Ledger, file: FileEntry): OutgoingAttempt {
  const id = { file: file.index, attempt: ++file.attempt, ...file.placing, ...(exact && { exact }) };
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
