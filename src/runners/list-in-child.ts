import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { runCommand } from '../base/process/run-command.ts';
import { lastLines } from '../base/text/text.ts';
import type { Command, Listing, ListRequest } from './runner.ts';
import type { ListAnswer, ListQuestion } from './worker-kit/answer-listing.ts';

const LISTING_TIMEOUT_MS = 300_000;

/** Lists in another process, because a framework's config is the project's code and may do anything. */
export async function listInChild(command: Command, request: ListRequest): Promise<Listing> {
  const { suite, files, cwd, env, signal } = request;
  const folder = await mkdtemp(join(tmpdir(), 'gorgon-list-'));
  const [questionFile, answerFile] = [join(folder, 'question.json'), join(folder, 'answer.json')];
  try {
    await writeFile(questionFile, JSON.stringify({ suite, files } satisfies ListQuestion));
    const options = { cwd, env, signal, timeoutMs: LISTING_TIMEOUT_MS };
    const { output, ending } = await runCommand([...command, questionFile, answerFile], options);
    const text = await readFile(answerFile, 'utf8').catch(() => undefined);
    const answer =
      text === undefined
        ? { error: `${ending}\n${lastLines(output, 20)}` }
        : (JSON.parse(text) as ListAnswer);
    if ('listing' in answer) return answer.listing;
    if (answer.hint) throw new GorgonError(answer.error, { hint: answer.hint });
    throw new GorgonError(`${suite.runner} could not list its test files: ${answer.error.trim()}`, {
      hint: `Check that ${suite.runner} runs by itself here, with the same arguments.`,
    });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
