import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { LIMITS } from '../../base/limits.ts';
import { lastLines } from '../../base/text/text.ts';
import { askChild } from '../ask-child.ts';
import type { Command } from '../runner.ts';
import type { CoverageOutcome, CoverageRequest } from './coverage.ts';
import type { CoverageAnswer } from './data.ts';

const REPORT_TIMEOUT_MS = 30 * 60_000;

/** Reports in another process, with the project's own config and libraries. The child calls `answerCoverage`. */
export async function reportInChild(
  command: Command,
  { question, folder, cwd, env, signal }: CoverageRequest,
): Promise<CoverageOutcome & { ok: boolean }> {
  const options = {
    cwd,
    env,
    signal,
    timeoutMs: REPORT_TIMEOUT_MS,
    outputChars: LIMITS.reportersOutputChars,
  };
  const { ok, output, ...child } = await askChild<CoverageAnswer>(command, question, folder, options);
  const answer = child.answer ?? { error: child.ending };
  if (answer.error === undefined) return { ok, output, missed: answer.missed };
  throw reportFailure(answer.error, output);
}

export function reportFailure(reason: string, output: string): GorgonError {
  return new GorgonError(
    `The coverage report could not be made: ${reason}\n${lastLines(output, 20)}`.trimEnd(),
  );
}
