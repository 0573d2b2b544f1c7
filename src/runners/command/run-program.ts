import { spawn } from 'node:child_process';
import { childEnd, type ChildEnd } from '../worker-kit/child-end.ts';

/** The most stdout, or report, that is read for one file. */
export const REPORT_BYTES = 128 * 1024 * 1024;
export const TOO_LARGE = `is over ${REPORT_BYTES / 1024 / 1024} MiB, too large to check for failures.`;

export interface ProgramEnd extends ChildEnd {
  /** Undefined when the program printed more than `REPORT_BYTES`. */
  stdout: string | undefined;
}

/** Runs a program to its end. All that it prints also goes to the worker's log, as it is printed. */
export async function runProgram([program = '', ...args]: string[]): Promise<ProgramEnd> {
  // With this variable, `node --test` runs nothing and exits 0.
  const { NODE_TEST_CONTEXT: _context, ...env } = process.env;
  const child = spawn(program, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const ended = childEnd(child);
  const chunks: Buffer[] = [];
  let size = 0;
  child.stdout?.on('data', (chunk: Buffer) => {
    process.stdout.write(chunk);
    size += chunk.length;
    if (size <= REPORT_BYTES) chunks.push(chunk);
    else chunks.length = 0;
  });
  const end = await ended;
  return { ...end, stdout: size <= REPORT_BYTES ? Buffer.concat(chunks).toString() : undefined };
}
