// Starting and ending other processes. Gorgon ends only those that it started, and knows them by a marker in
// their environment (environment.ts) or in a resource limit (limit-marker.ts).
import type { ChildProcess } from 'node:child_process';
import { pause } from '../async/async.ts';
import { hasLimitMarker } from './limit-marker.ts';
import { processTable, type ProcessRow } from './process-table.ts';

export interface Tree {
  marker: string;
  /** The process that we started, which leads its own group. */
  leader?: number;
}

const GRACE_MS = 3000;
/** A process stuck in the kernel outlives even KILL. */
const KILL_WAIT_MS = 2000;

/** The markers of children that were started before their marker was known, by process id. */
const adopted = new Map<number | undefined, string | undefined>();

/** From now on, the child counts as having this marker. */
export function adopt(child: ChildProcess, marker: string | undefined): void {
  adopted.set(child.pid, marker);
  child.once('exit', () => adopted.delete(child.pid));
}

/** The one way to end processes: TERM to the whole tree, a grace period, then KILL. */
export async function endTree(tree: Tree, graceMs = GRACE_MS): Promise<void> {
  const deadline = performance.now() + graceMs;
  let members = membersOf(tree);
  signalAll(members, 'SIGTERM');
  // A stopped process acts on TERM only once it runs again.
  signalAll(members, 'SIGCONT');
  for (let wait = 5; members.size > 0; wait = Math.min(wait * 2, 100)) {
    const overdue = performance.now() - deadline;
    if (overdue > KILL_WAIT_MS) return;
    if (overdue >= 0) signalAll(members, 'SIGKILL');
    await pause(wait);
    members = membersOf(tree, members);
  }
}

/** `known` keeps hold of an unmarked descendant whose parent has died since the last look. */
export function membersOf(
  { marker, leader }: Tree,
  known?: Map<number, ProcessRow>,
): Map<number, ProcessRow> {
  const all = processTable();
  const table = all.filter((row) => row.pid !== process.pid);
  // What is older than this process is no daemon of ours, which spares reading the limits of most.
  const since = all.find((row) => row.pid === process.pid)?.began ?? Infinity;
  const isMarked = hasLimitMarker(marker);
  const isOurs = ({ pid, group, marker: its, began = 0 }: ProcessRow): boolean =>
    (adopted.get(pid) ?? its)?.startsWith(marker) ||
    group === leader ||
    known?.has(pid) ||
    (began >= since && isMarked(pid));
  const members = new Map(table.filter(isOurs).map((row) => [row.pid, row]));
  // A Map's iterator also visits what is added on the way.
  for (const pid of members.keys()) {
    for (const row of table) if (row.parent === pid || row.group === pid) members.set(row.pid, row);
  }
  return members;
}

function signalAll(members: Map<number, ProcessRow>, signal: NodeJS.Signals): void {
  for (const pid of members.keys()) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended since the table was read.
    }
  }
}
