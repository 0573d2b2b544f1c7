import { execFileSync, spawnSync } from 'node:child_process';
import { closeSync, openSync, readdirSync, readSync } from 'node:fs';
import { MARKER_VARIABLE } from './environment.ts';

export interface ProcessRow {
  pid: number;
  parent: number;
  group: number;
  marker: string | undefined;
  /** When it began, in ticks since the machine started. Only Linux gives it. */
  began?: number;
}

const MARKER_PATTERN = new RegExp(`(?:^|[\\0 ])${MARKER_VARIABLE}=([0-9a-f/]+)`);

/** PF_KTHREAD, among the flags in /proc. */
const KERNEL_THREAD = 0x20_00_00;

/** The unit of the times in /proc. */
const TICK_MS = 10;

/** The living processes. Zombies are left out: nothing more can be done to them. */
export function processTable(): ProcessRow[] {
  return process.platform === 'linux' ? fromProc() : fromPs();
}

/** The process's parent, that one's parent, and so on. */
export function ancestorsOf(pid: number): number[] {
  const parents = new Map(processTable().map((row) => [row.pid, row.parent]));
  const ancestors = new Set<number>();
  for (let at = parents.get(pid); at && !ancestors.has(at); at = parents.get(at)) ancestors.add(at);
  return [...ancestors];
}

/** A process's command line, and the processor time that it has used. Both are empty once it has ended. */
export function activityOf(pid: number): { words: string[]; cpuMs: number } {
  if (process.platform !== 'linux') {
    const { stdout } = spawnSync('ps', ['-ww', '-o', 'time=,command=', '-p', String(pid)], {
      encoding: 'utf8',
    });
    const [time = '', ...words] = stdout.trim().split(/\s+/);
    return { words, cpuMs: time.split(':').reduce((sum, part) => sum * 60 + Number(part), 0) * 1000 };
  }
  const buffer = Buffer.allocUnsafe(16 * 1024);
  const stat = readOrEmpty(`/proc/${pid}/stat`, buffer);
  const [user = 0, system = 0] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 13)
    .map(Number);
  const words = readOrEmpty(`/proc/${pid}/cmdline`, buffer).split('\0').filter(Boolean);
  // A program that sets its title, as npm does, has it all in one word.
  return { words: words.length === 1 ? words.join('').split(' ') : words, cpuMs: (user + system) * TICK_MS };
}

function fromProc(): ProcessRow[] {
  const buffer = Buffer.allocUnsafe(16 * 1024);
  return readdirSync('/proc').flatMap((name) => {
    const stat = /^\d+$/.test(name) ? readOrEmpty(`/proc/${name}/stat`, buffer) : '';
    // The program's name, in brackets, may itself hold spaces and brackets.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ', 20);
    const [state, parent, group, , , , flags] = fields;
    if (!state || state === 'Z' || state === 'X' || Number(flags) & KERNEL_THREAD) return [];
    const marker = MARKER_PATTERN.exec(readOrEmpty(`/proc/${name}/environ`, buffer))?.[1];
    return [
      { pid: Number(name), parent: Number(parent), group: Number(group), marker, began: Number(fields[19]) },
    ];
  });
}

/** The process may have just ended, or belong to another user. */
function readOrEmpty(path: string, buffer: Buffer): string {
  let [text, descriptor] = ['', -1];
  try {
    descriptor = openSync(path, 'r');
    for (let size; (size = readSync(descriptor, buffer)) > 0;) text += buffer.toString('latin1', 0, size);
    return text;
  } catch {
    return '';
  } finally {
    if (descriptor >= 0) closeSync(descriptor);
  }
}

function fromPs(): ProcessRow[] {
  const columns = 'pid=,ppid=,pgid=,state=,command=';
  const text = execFileSync('ps', ['-axEww', '-o', columns], { encoding: 'latin1', maxBuffer: 2 ** 28 });
  return text.split('\n').flatMap((line) => {
    const [, pid, parent, group, state] = /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\S)/.exec(line) ?? [];
    if (!state || state === 'Z') return [];
    return [
      {
        pid: Number(pid),
        parent: Number(parent),
        group: Number(group),
        marker: MARKER_PATTERN.exec(line)?.[1],
      },
    ];
  });
}
