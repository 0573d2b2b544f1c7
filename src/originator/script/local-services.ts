// A script may start a server or a display for its tests. Those are on this machine, where no listener reaches them.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { membersOf, type Tree } from '../../base/process/end-tree.ts';
import { activityOf } from '../../base/process/process-table.ts';
import { LAUNCHERS, runningProgram } from '../../project/script/programs.ts';

/** For a system with no /proc, on which the sockets cannot be seen. */
const SERVES = /\b(?:start-server-and-test|start-test|server-test|emulators:exec|wait-on)\b/;
const LISTENING = '0A';

export function startsServer(tree: Tree): boolean {
  const members = [...membersOf(tree).keys()].map((pid) => ({ pid, words: activityOf(pid).words }));
  if (members.some(({ words }) => SERVES.test(words.join(' ')))) return true;
  const sockets = new Set(['tcp', 'tcp6'].flatMap(listeningSockets));
  return members.some(
    ({ pid, words }) =>
      !LAUNCHERS.test(runningProgram(words)) && openFiles(pid).some((file) => sockets.has(file)),
  );
}

function listeningSockets(table: string): string[] {
  try {
    const rows = readFileSync(`/proc/net/${table}`, 'latin1')
      .split('\n')
      .map((line) => line.trim().split(/\s+/));
    return rows.filter((row) => row[3] === LISTENING).map((row) => `socket:[${row[9]}]`);
  } catch {
    // There is no /proc, or no IPv6.
    return [];
  }
}

function openFiles(pid: number): string[] {
  const files: string[] = [];
  try {
    for (const descriptor of readdirSync(`/proc/${pid}/fd`))
      files.push(readlinkSync(`/proc/${pid}/fd/${descriptor}`));
  } catch {
    // The process has ended, or has just closed a file. A server's socket is among the first that it opens.
  }
  return files;
}
