// Saves a file's results in a worker, and reads them in the process that runs the project's reporters.
import { readFileSync, writeFileSync } from 'node:fs';
import { inspect } from 'node:util';
import type { Init } from '../../protocol/worker.ts';
import { drains } from '../worker-kit/event-loop.ts';
import type { ReportersAnswer, ReportersQuestion } from './reporters.ts';

// A test may have replaced them.
const stringify = JSON.stringify.bind(JSON);
const write = writeFileSync;

/** How long a reporter's writes and uploads may go on after its last hook has returned. */
const LINGER_MS = 10_000;

/** For a framework that only says that the run failed. */
export const NO_REASON = 'It gave no reason. Its output may have one.';

/** Calls `results` only if the suite has reporters. A value that contains itself is left out. */
export function saveResults({ resultsFile }: Init, results: () => unknown): void {
  if (!resultsFile) return;
  const parents: unknown[] = [];
  function withoutCycles(this: unknown, _: string, value: unknown): unknown {
    if (typeof value === 'bigint') return String(value);
    if (typeof value !== 'object' || value === null) return value;
    parents.length = parents.lastIndexOf(this) + 1;
    return parents.includes(value) ? undefined : (parents.push(value), value);
  }
  write(resultsFile, stringify(results(), withoutCycles));
}

export const readResults = (file: string): unknown => JSON.parse(readFileSync(file, 'utf8'));

/** The child's side of `reportersInChild`. `replay` returns why a reporter fails the run, if one does. */
export async function answerReporters(
  replay: (question: ReportersQuestion) => Promise<string | undefined>,
): Promise<never> {
  const [questionFile = '', answerFile = ''] = process.argv.splice(-2);
  const question = readResults(questionFile) as ReportersQuestion;
  const failure = await replay(question).catch((error: unknown) => inspect(error));
  writeFileSync(answerFile, JSON.stringify({ failure } satisfies ReportersAnswer));
  await drains(LINGER_MS);
  await new Promise((resolve) => process.stdout.write('', resolve));
  return process.exit();
}
