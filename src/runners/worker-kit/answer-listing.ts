import { readFileSync, writeFileSync } from 'node:fs';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Listing, ListRequest } from '../runner.ts';

export type ListQuestion = Pick<ListRequest, 'suite' | 'files' | 'isRemote'>;
export type ListAnswer = { listing: Listing } | { error: string; hint?: string };

/** The child's side of `listInChild`: reads the question, calls `list`, writes the answer and exits. */
export async function answerListing(list: (question: ListQuestion) => Promise<Listing>): Promise<never> {
  const [questionFile = '', answerFile = ''] = process.argv.splice(-2);
  let answer: ListAnswer;
  try {
    answer = { listing: await list(JSON.parse(readFileSync(questionFile, 'utf8')) as ListQuestion) };
  } catch (error) {
    const hint = error instanceof GorgonError ? error.hint : undefined;
    answer = { error: error instanceof Error ? error.message : String(error), hint };
  }
  writeFileSync(answerFile, JSON.stringify(answer));
  process.exit(0);
}
