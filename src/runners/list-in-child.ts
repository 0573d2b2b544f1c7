import { rm } from 'node:fs/promises';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { makeTempFolder } from '../base/process/scratch.ts';
import { lastLines } from '../base/text/text.ts';
import { askChild } from './ask-child.ts';
import type { Command, Listing, ListRequest } from './runner.ts';
import type { ListAnswer, ListQuestion } from './worker-kit/answer-listing.ts';

const LISTING_TIMEOUT_MS = 300_000;

/** Lists in another process, because a framework's config is the project's code and may do anything. */
export async function listInChild(command: Command, request: ListRequest): Promise<Listing> {
  const { suite, files, cwd, env, signal } = request;
  const folder = makeTempFolder('gorgon-list-');
  try {
    const options = { cwd, env, signal, timeoutMs: LISTING_TIMEOUT_MS };
    const child = await askChild<ListAnswer>(
      command,
      { suite, files } satisfies ListQuestion,
      folder,
      options,
    );
    const answer = child.answer ?? { error: `${child.ending}\n${lastLines(child.output, 20)}` };
    if ('listing' in answer) return answer.listing;
    if (answer.hint) throw new GorgonError(answer.error, { hint: answer.hint });
    throw new GorgonError(`${suite.runner} could not list its test files: ${answer.error.trim()}`, {
      hint: `Check that ${suite.runner} runs by itself here, with the same arguments.`,
    });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
