import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { TAG_VARIABLE } from './tag.ts';

export interface ProcessRow {
  pid: number;
  parent: number;
  group: number;
  tag: string | undefined;
}

const TAG_PATTERN = new RegExp(`(?:^|[\\0 ])${TAG_VARIABLE}=([0-9a-f/]+)`);

/** The living processes. Zombies are left out: nothing more can be done to them. */
export function processTable(): ProcessRow[] {
  return process.platform === 'linux' ? fromProc() : fromPs();
}

function fromProc(): ProcessRow[] {
  return readdirSync('/proc').flatMap((name) => {
    const stat = /^\d+$/.test(name) ? readOrEmpty(`/proc/${name}/stat`) : '';
    // The program's name, in brackets, may itself hold spaces and brackets.
    const [state, parent, group] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    if (!state || state === 'Z' || state === 'X') return [];
    const tag = TAG_PATTERN.exec(readOrEmpty(`/proc/${name}/environ`))?.[1];
    return [{ pid: Number(name), parent: Number(parent), group: Number(group), tag }];
  });
}

/** The process may have just ended, or belong to another user. */
function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

function fromPs(): ProcessRow[] {
  const columns = 'pid=,ppid=,pgid=,state=,command=';
  const text = execFileSync('ps', ['-axEww', '-o', columns], { encoding: 'latin1', maxBuffer: 2 ** 28 });
  return text.split('\n').flatMap((line) => {
    const [, pid, parent, group, state] = /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\S)/.exec(line) ?? [];
    if (!state || state === 'Z') return [];
    return [
      { pid: Number(pid), parent: Number(parent), group: Number(group), tag: TAG_PATTERN.exec(line)?.[1] },
    ];
  });
}
