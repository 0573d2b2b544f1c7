// Finds out whether a suspect is sick, by sending its files out again.
import { plural } from '../../base/text/text.ts';
import { assign, canRun, hasRoom } from './dispatch.ts';
import { areLocksFree } from './locks.ts';
import { confirm, failureRate, findingOf, resultsOn, unlikeFailures } from './rechecks.ts';
import {
  report,
  warnOnce,
  type Ledger,
  type ListenerEntry,
  type Suspect,
  type Unconfirmed,
} from './state.ts';

/** This many files are rechecked at a time. */
const WITNESSES = 2;
/** How often they must fail on the suspect again, between them. Two coin tosses do all that once in 16,000. */
const REPEATS = 12;
/** Each repeat of a hang costs the whole timeout. */
const REPEATS_OF_HANGS = 4;
/** After this many rechecks in its favour a listener is believed, so that flaky files cannot add up. */
const CLEARED = 4;

export const isBelieved = ({ cleared }: ListenerEntry): boolean => cleared >= CLEARED;

/** Takes the trial as far as the results allow. True once all that the suspect has left is its own fault. */
export function isProvenSick(ledger: Ledger, suspect: Suspect, others: ListenerEntry[]): boolean {
  while (!suspect.proof && examine(ledger, suspect, others) === 'go on');
  return suspect.proof !== undefined && explainsAll(ledger, suspect, suspect.proof.keys);
}

function examine(ledger: Ledger, suspect: Suspect, others: ListenerEntry[]): 'go on' | 'wait' {
  const witnesses = firstOf(suspect.failures, WITNESSES);
  if (witnesses.length === 0 || isBelieved(suspect.listener) || ledger.ending) return 'wait';
  const passedOn: ListenerEntry[] = [];
  for (const witness of witnesses) {
    if (witness.file.place.at !== 'unconfirmed') continue;
    const finding = findingOf(witness, others);
    const repeats = repeatsFor(witness);
    if (finding.is === 'open') send(ledger, witness, finding.checkers);
    else if (finding.is !== 'suspicious') return clear(ledger, witness, finding.is);
    else if (finding.repeats < repeats / witnesses.length) send(ledger, witness, [suspect.listener]);
    else passedOn.push(finding.passedOn);
  }
  if (passedOn.length === witnesses.length)
    suspect.proof = {
      passedOn: passedOn[0]?.name ?? '',
      keys: new Set(witnesses.map(({ kind }) => kind.key)),
    };
  return 'wait';
}

/** More are needed once a file has failed to accuse the suspect, or the luckiest of several would. */
function repeatsFor({ attempt, suspect }: Unconfirmed): number {
  const repeats = attempt.result.status === 'timed_out' ? REPEATS_OF_HANGS : REPEATS;
  return suspect.listener.cleared > 0 ? 2 * repeats : repeats;
}

/** A sick listener may also have failed a file by chance. So a failure of another kind must repeat there too. */
function explainsAll(ledger: Ledger, suspect: Suspect, keys: Set<string>): boolean {
  const { listener, failures } = suspect;
  const isUnlike = ({ kind }: Unconfirmed): boolean => !keys.has(kind.key);
  for (const failure of [...failures].filter(isUnlike)) {
    if (failure.file.place.at !== 'unconfirmed' || !isUnlike(failure)) continue;
    const [again] = resultsOn(listener, failure);
    if (again?.status === 'passed') confirmChance(ledger, failure);
    else if (again) keys.add(failure.kind.key);
    else if (listener.files.size <= 2 * listener.leasedSlots) send(ledger, failure, [listener]);
  }
  return ![...failures].some(isUnlike);
}

function clear(ledger: Ledger, failure: Unconfirmed, why: 'real' | 'chance'): 'go on' {
  // A sick listener, too, fails a file that is broken, but in a way of its own.
  failure.suspect.listener.cleared += why === 'real' && unlikeFailures(failure).length > 0 ? 1 / 4 : 1;
  (why === 'real' ? confirm : confirmChance)(ledger, failure);
  return 'go on';
}

function confirmChance(ledger: Ledger, failure: Unconfirmed): void {
  confirm(ledger, failure);
  const { place, name } = failure.file;
  if (place.at !== 'settled' || place.verdict.status === 'flaky') return;
  warnOnce(
    ledger,
    `${name.path} failed on ${failure.suspect.listener.name}, and passed when it was checked there again. It is flaky, or depends on other files, so its failure stands.`,
  );
}

/** Sends a recheck to the healthiest of these that is ready, if there is one. */
function send(ledger: Ledger, failure: Unconfirmed, to: ListenerEntry[]): void {
  const { suspect } = failure;
  const [target] = to.filter(canRun).toSorted((a, b) => failureRate(a) - failureRate(b));
  if (!suspect.isAnnounced && !failure.file.part && (!target || suspect.failures.size > 1)) {
    suspect.isAnnounced = true;
    const message = `${suspect.listener.name} failed ${plural(suspect.failures.size, 'file')}. Checking on another listener${target ? '' : ', once one is ready'}.`;
    report(ledger, { type: 'notice', level: 'info', message });
  }
  suspect.waitingSinceMs = target ? undefined : (suspect.waitingSinceMs ?? ledger.nowMs);
  if (target && hasRoom(ledger) && areLocksFree(failure.file, target)) assign(ledger, failure.file, target);
}

function firstOf<Item>(items: Set<Item>, count: number): Item[] {
  const first: Item[] = [];
  for (const item of items) if (first.push(item) === count) break;
  return first;
}
