// A script may start a server or a display for its tests, or make files outside the project. Those are on
// this machine, where no listener reaches them.
import { existsSync, readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { membersOf, type Tree } from '../../base/process/end-tree.ts';
import { activityOf } from '../../base/process/process-table.ts';
import { isInside } from '../../project/paths.ts';
import type { Call } from '../../project/script/call.ts';
import { OF_TOOLS } from '../../project/script/expansions.ts';
import { LAUNCHERS, runningProgram } from '../../project/script/programs.ts';

/** For a system with no /proc, on which the sockets cannot be seen. */
const SERVES = /\b(?:start-server-and-test|start-test|server-test|emulators:exec|wait-on)\b/;
const LISTENING = '0A';

/** Whether the call's variables name a display, or a file outside the project that was made during this run. */
export function usesOwnMachine({ env }: Call, root: string): boolean {
  const isNew = (path: string): boolean =>
    existsSync(path) && statSync(path).birthtimeMs >= performance.timeOrigin;
  return Object.entries(env).some(
    ([name, value]) =>
      name === 'DISPLAY' ||
      (!OF_TOOLS.test(name) && isAbsolute(value) && !isInside(value, root) && isNew(value)),
  );
}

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
