// Tells that files are untouched without reading them: every change moves a file's ctime, which no program can
// set back.
import { lstatSync, statSync, writeFileSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { locate, type RawPath } from './tree.ts';

/** Longer than a tick of the kernel's clock. With coarser times, the newest files count as touched. */
const TICK_MS = 20;
const FILES_PER_TURN = 5000;

/** A ctime above those of all changes so far, and not above any later one. It writes `file` to learn it. */
export async function nextCtime(file: string): Promise<number> {
  const touch = (): number => (writeFileSync(file, '\n'), statSync(file).ctimeMs);
  const first = touch();
  let now = touch();
  for (let waitedMs = 0; now <= first && waitedMs < TICK_MS; waitedMs++, now = touch()) await sleep(1);
  return now;
}

/** Whether each of these files and links was last changed before that `nextCtime`. */
export async function areUntouched(top: string, paths: RawPath[], sinceMs: number): Promise<boolean> {
  for (const [index, path] of paths.entries()) {
    const stats = lstatSync(locate(top, path), { throwIfNoEntry: false });
    if (!stats || stats.ctimeMs >= sinceMs) return false;
    if ((index + 1) % FILES_PER_TURN === 0) await nextTurn();
  }
  return true;
}
