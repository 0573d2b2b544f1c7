// Files that share a resource take turns. Such a file never goes into the queue: it waits here, and is sent
// straight to a listener where its locks are free. So it holds up no slot, and uses none of its timeout.
import type { AttemptId } from '../../protocol/job.ts';
import type { FileEntry, Hold, Ledger, ListenerEntry, Lock } from './state.ts';

export const locksOf = (file: FileEntry): Lock[] => (file.part?.whole ?? file).locks ?? [];

export function areLocksFree(file: FileEntry, listener: ListenerEntry): boolean {
  return locksOf(file).every((lock) => {
    const taken = lock.scope === 'cluster' ? lock.holds : [...listener.holds].filter(holding(lock));
    return [...taken].length < lock.max;
  });
}

const holding =
  (lock: Lock) =>
  ({ locks }: Hold): boolean =>
    locks.includes(lock);

/** Call it when the file's latest attempt goes to the listener. */
export function takeLocks({ nowMs }: Ledger, file: FileEntry, listener: ListenerEntry): void {
  const locks = locksOf(file);
  if (locks.length === 0) return;
  const hold = { file: file.index, attempt: file.attempt, locks, listener, seenMs: nowMs };
  listener.holds.add(hold);
  for (const lock of locks) lock.holds.add(hold);
}

export function holdOf(listener: ListenerEntry, { file, attempt }: AttemptId): Hold | undefined {
  for (const hold of listener.holds) if (hold.file === file && hold.attempt === attempt) return hold;
  return undefined;
}

export function freeLocks(hold: Hold): void {
  hold.listener.holds.delete(hold);
  for (const lock of hold.locks) lock.holds.delete(hold);
}

const lineKey = (file: FileEntry): string =>
  locksOf(file)
    .map(({ id }) => id)
    .join();

export function waitForLocks({ lockLines }: Ledger, file: FileEntry): void {
  const line = lockLines.get(lineKey(file)) ?? { files: [], next: 0 };
  lockLines.set(lineKey(file), line);
  line.files.push(file);
}

/** Whether another file waits for one of this one's locks. */
export function isAwaited({ lockLines }: Ledger, file: FileEntry): boolean {
  const own = locksOf(file);
  return [...lockLines.values()].some(({ files, next }) => {
    const waiting = files[next];
    return waiting !== undefined && locksOf(waiting).some((lock) => own.includes(lock));
  });
}

/** Gives the files of each group one more lock, which keeps them in one worker. Groups that share a file are one. */
export function lockGroups(groups: Iterable<FileEntry[]>): void {
  const merged = new Map<FileEntry, Set<FileEntry>>();
  for (const group of groups) {
    const all = new Set(group.flatMap((file) => [...(merged.get(file) ?? [file])]));
    for (const file of all) merged.set(file, all);
  }
  for (const all of new Set(merged.values())) {
    const [first] = all;
    if (!first || all.size < 2) continue;
    // The ids of the config's locks are not negative.
    const lock: Lock = {
      id: -1 - first.index,
      max: 1,
      scope: 'cluster',
      holds: new Set(),
      keepsWorker: true,
    };
    for (const file of all) file.locks = [...(file.locks ?? []), lock];
  }
}
