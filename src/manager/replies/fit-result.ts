// Fits a result into messages: paths become the originator's, and long texts are cut.
import { LIMITS } from '../../base/limits.ts';
import { clip } from '../../base/text/text.ts';
import type { FileResult, TestResult } from '../../protocol/results.ts';

const MOST_ERRORS = 20;
const SHORT_FAILURE_CHARS = 300;
const PAGE_BYTES = LIMITS.messageBytes / 2;
/** JSON spends up to six bytes on a character, and errors and output must fit into one message. */
const ERRORS_CHARS = 2 * LIMITS.failureChars;

export function fitResult(
  result: FileResult,
  relocate: (text: string) => string,
): { pages: TestResult[][]; result: FileResult } {
  const errors = result.errors.slice(0, MOST_ERRORS);
  if (result.errors.length > MOST_ERRORS)
    errors.push(`[… ${result.errors.length - MOST_ERRORS} more errors cut by Gorgon …]`);
  const errorChars = Math.min(LIMITS.failureChars, Math.floor(ERRORS_CHARS / errors.length));
  const rest = {
    ...result,
    tests: [],
    errors: errors.map((error) => clip(relocate(error), errorChars)),
    output: clip(relocate(result.output), LIMITS.outputChars),
  };

  const pages: TestResult[][] = [];
  let page: TestResult[] = [];
  let bytes = 0;
  let failureChars = 0;
  for (const test of result.tests) {
    const limit = failureChars < LIMITS.failureCharsInFile ? LIMITS.failureChars : SHORT_FAILURE_CHARS;
    const message = test.message === undefined ? undefined : clip(relocate(test.message), limit);
    const name = clip(relocate(test.name), LIMITS.testNameChars);
    const fitted = { name, status: test.status, message, durationMs: test.durationMs };
    failureChars += message?.length ?? 0;
    bytes += bytesOf(fitted) + 1;
    page.push(fitted);
    if (bytes < PAGE_BYTES) continue;
    pages.push(page);
    [page, bytes] = [[], 0];
  }
  if (page.length > 0 && bytes + bytesOf(rest) > PAGE_BYTES) return { pages: [...pages, page], result: rest };
  return { pages, result: { ...rest, tests: page } };
}

function bytesOf(value: object): number {
  return Buffer.byteLength(JSON.stringify(value));
}
