// A daemon such as Redis leaves its parent and its group, and overwrites the environment that held its marker.
// So a listener also writes the marker, as a number, into a resource limit. Every descendant inherits that,
// and anyone can read it in /proc. The limit is the one on file locks, which Linux has long ceased to enforce.
// A local run does not do this: like the project's own command, it leaves the developer's Redis running.
import { createHash } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { resolve } from 'node:path';
import { findProgram } from './find-program.ts';

type Words = [program: string, ...args: string[]];

const DIGITS = 9;
/** The number is a 1, the digits of the listener's marker, and those of the marker just below it. */
const NUMBER = new RegExp(`^1(\\d{${DIGITS}})(\\d{${DIGITS}})$`);

let listener: { marker: string; prlimit: string } | undefined;

/** Call it as a listener starts. It does nothing where there is no /proc or no `prlimit`. */
export function useLimitMarkers(marker: string): void {
  const prlimit = findProgram('prlimit', { PATH: `/usr/bin:/bin:${process.env.PATH ?? '/bin'}` });
  if (prlimit && lockLimits(process.pid).hard === 'unlimited') listener = { marker, prlimit };
}

/** The command that gives a new process of the listener its marker. It is still one process, with one id. */
export function withLimitMarker(
  command: Words,
  marker: string,
  { cwd = '.', env }: { cwd?: string; env: NodeJS.ProcessEnv },
): Words {
  if (!listener || !marker.startsWith(listener.marker) || !canStart(command[0], cwd, env)) return command;
  const below = marker.slice(0, marker.indexOf('/', listener.marker.length) + 1);
  return [listener.prlimit, `--locks=1${digitsOf(listener.marker)}${digitsOf(below)}:`, '--', ...command];
}

/** Makes the test of whether a process has this marker in its limit. */
export function hasLimitMarker(marker: string): (pid: number) => boolean {
  let digits: string | undefined;
  return (pid) => NUMBER.exec(lockLimits(pid).soft ?? '')?.includes((digits ??= digitsOf(marker))) ?? false;
}

function digitsOf(marker: string): string {
  const number = createHash('sha256').update(marker).digest().readUIntBE(0, 6);
  return String(number % 10 ** DIGITS).padStart(DIGITS, '0');
}

function lockLimits(pid: number): { soft?: string; hard?: string } {
  try {
    const limits = readFileSync(`/proc/${pid}/limits`, 'latin1');
    const [, soft, hard] = /^Max file locks +(\S+) +(\S+)/m.exec(limits) ?? [];
    return { soft, hard };
  } catch {
    // The process has ended, or there is no /proc.
    return {};
  }
}

/** A program that cannot start is run without `prlimit`, so that its caller gets the system's own error. */
function canStart(program: string, cwd: string, env: NodeJS.ProcessEnv): boolean {
  const file = findProgram(program.includes('/') ? resolve(cwd, program) : program, env);
  const interpreter = file && /^#![ \t]*([^ \t\n]+)/.exec(startOf(file))?.[1];
  return Boolean(interpreter ? findProgram(resolve(cwd, interpreter), env) : file);
}

function startOf(file: string): string {
  const buffer = Buffer.alloc(256);
  let descriptor = -1;
  try {
    descriptor = openSync(file, 'r');
    return buffer.toString('utf8', 0, readSync(descriptor, buffer));
  } catch {
    // A binary need not be readable to run.
    return '';
  } finally {
    if (descriptor >= 0) closeSync(descriptor);
  }
}
