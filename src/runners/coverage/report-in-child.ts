import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { runCommand } from '../../base/process/run-command.ts';
import { lastLines } from '../../base/text/text.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Command } from '../runner.ts';
import type { CoverageAnswer } from './child.ts';
import type { CoverageOutcome, CoverageRequest } from './coverage.ts';

const REPORT_TIMEOUT_MS = 30 * 60_000;

/** Reports in another process, with the project's own config and libraries. The child calls `answerCoverage`. */
export async function reportInChild(
  command: Command,
  { question, folder, cwd, env, signal }: CoverageRequest,
): Promise<CoverageOutcome & { ok: boolean }> {
  const [questionFile, answerFile] = [join(folder, 'question.json'), join(folder, 'answer.json')];
  await writeFile(questionFile, JSON.stringify(question));
  const options = { cwd, env, signal, timeoutMs: REPORT_TIMEOUT_MS, outputChars: LIMITS.coverageOutputChars };
  const { ok, output, ending } = await runCommand([...command, questionFile, answerFile], options);
  const text = await readFile(answerFile, 'utf8').catch(() => undefined);
  const answer = text === undefined ? { error: ending } : (JSON.parse(text) as CoverageAnswer);
  if (answer.error === undefined) return { ok, output, missed: answer.missed };
  throw reportFailure(answer.error, output);
}

export function reportFailure(reason: string, output: string): GorgonError {
  return new GorgonError(
    `The coverage report could not be made: ${reason}\n${lastLines(output, 20)}`.trimEnd(),
  );
}
