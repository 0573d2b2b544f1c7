// Tells the result cache, and the nodes of a CI run, which Python or Ruby a suite runs on, and what is installed there.
import { relative, resolve } from 'node:path';
import { digestOf } from '../base/fs/fingerprint.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { runCommand } from '../base/process/run-command.ts';
import type { Command, Listing, ListRequest } from './runner.ts';

const TIMEOUT_MS = 60_000;
const OUTPUT_CHARS = 4 * 1024 * 1024;
/** Start-up files may print before it. */
const ANSWER = /^((?:python|ruby) \d\S*)\n(.+)([^]*)/m;

/** `probe` prints the runtime, and then the interpreter's path and its packages. It runs beside the listing. */
export async function withRuntime(
  listing: Promise<Listing>,
  probe: Command,
  { withRuntime: isAsked, suite, cwd, env, signal }: ListRequest,
): Promise<Listing> {
  if (!isAsked) return listing;
  const probing = runCommand(probe, { cwd, env, signal, timeoutMs: TIMEOUT_MS, outputChars: OUTPUT_CHARS });
  // Neither process may outlive the other's failure.
  await Promise.allSettled([listing, probing]);
  const [listed, { ok, ending, output }] = [await listing, await probing];
  const [, runtime, interpreter, installed = ''] = ANSWER.exec(output) ?? [];
  if (!ok || !runtime || !interpreter) {
    throw new GorgonError(`${probe[0]} did not list its packages: ${ending}.\n${output}`.trim(), {
      hint: 'Check that it runs here, or use --no-cache.',
    });
  }
  const root = resolve(cwd, relative(suite.cwd, '.'));
  return {
    ...listed,
    runtime,
    interpreter: interpreter.replace(`${root}/`, ''),
    packages: digestOf(installed),
  };
}
