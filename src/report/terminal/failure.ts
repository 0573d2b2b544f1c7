// Renders one file's heading, failures and output.
import { createHash } from 'node:crypto';
import { LIMITS } from '../../base/limits.ts';
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import type { Attempt, FileName, FileStatus, Verdict } from '../../protocol/events.ts';
import type { FileResult } from '../../protocol/results.ts';
import { fileLabel, type RenderContext } from './context.ts';
import { duration, firstOf, indent } from './format.ts';
import { brief, colourMessage, linesOf, shorten } from './message.ts';
import type { Colour } from './palette.ts';
import { tidy } from './tidy.ts';

/** One message, and the tests that failed with it. An error outside any test has none. */
export interface Cause {
  message: string;
  tests: string[];
}

const BADGES: Record<FileStatus | 'retry' | 'lost', [Colour, string]> = {
  passed: ['green', 'PASS'],
  failed: ['red', 'FAIL'],
  crashed: ['red', 'CRASH'],
  timed_out: ['red', 'TIMEOUT'],
  flaky: ['yellow', 'FLAKY'],
  not_run: ['yellow', 'NOT RUN'],
  retry: ['yellow', 'RETRY'],
  lost: ['yellow', 'LOST'],
};

const DETAIL_LIMITS = {
  brief: { causes: 5, tests: 3, lines: Infinity },
  full: { causes: 20, tests: 5, lines: 120 },
  all: { causes: Infinity, tests: Infinity, lines: Infinity },
};
export type Detail = keyof typeof DETAIL_LIMITS;

export function heading(
  context: RenderContext,
  kind: keyof typeof BADGES,
  file: FileName,
  attempt?: Attempt,
): string {
  const { paint } = context;
  const facts = [
    attempt?.result && duration(attempt.result.durationMs),
    attempt && `${sanitizeLine(attempt.listener)} #${attempt.worker}`,
    attempt?.result?.shuffle && `seed ${sanitizeLine(attempt.result.shuffle.seed)}`,
  ].filter(Boolean);
  const label = fileLabel(context, file);
  const title = `${paint.badge(...BADGES[kind])} ${kind === 'passed' ? label : paint.bold(label)}`;
  return facts.length > 0 ? `${title}  ${paint.dim(facts.join('  '))}` : title;
}

export function causesOf(
  { tests, errors }: Pick<FileResult, 'tests' | 'errors'>,
  status = 'failed',
): Cause[] {
  const byMessage = new Map<string, string[]>();
  for (const test of tests) {
    if (test.status !== status) continue;
    const message = test.message ?? '';
    const names = byMessage.get(message) ?? [];
    names.push(test.name);
    byMessage.set(message, names);
  }
  return [
    ...[...new Set(errors)].map((message) => ({ message, tests: [] })),
    ...Array.from(byMessage, ([message, names]) => ({ message, tests: names })),
  ];
}

/** Equal for files that failed alike, even when each message names its own file. */
export function fingerprint(verdict: Verdict): string {
  const hash = createHash('sha256').update(verdict.status);
  for (const { message, tests } of causesOf(verdict)) {
    hash.update(`\0${message ? message.replaceAll(verdict.path, '') : tests.join('\0')}`);
  }
  // All crashes have much the same message. What tells them apart is what they printed.
  if (verdict.status === 'crashed') hash.update(verdict.attempts.at(-1)?.result?.output ?? '');
  return hash.digest('base64');
}

export function causeLines(
  context: RenderContext,
  causes: Cause[],
  detail: Detail,
  file?: FileName,
): string[] {
  const { paint } = context;
  const bounds = DETAIL_LIMITS[detail];
  const gap = detail === 'brief' ? [] : [''];
  const show = ({ message, tests }: Cause): string[] => {
    const lines = message ? tidy(context, linesOf(message), file?.path) : [];
    const body = colourMessage(
      paint,
      detail === 'brief' && message ? brief(lines) : shorten(lines, bounds.lines),
    );
    const names = firstOf(
      tests,
      bounds.tests,
      (name) => `${paint.red('×')} ${paint.bold(sanitizeLine(name))}`,
      (rest) => paint.dim(`× and ${plural(rest, 'more test')}, alike`),
    );
    return [...gap, ...names, ...(names.length > 0 ? indent(body) : body)];
  };
  const lines = firstOf(causes, bounds.causes, show, (rest) =>
    paint.dim(`… and ${plural(rest, 'more failure')} in this file`),
  );
  return indent(lines.slice(gap.length));
}

/** What the file printed. The bar keeps it from passing for Gorgon's own output. */
export function outputLines(
  { paint }: RenderContext,
  attempt: Attempt | undefined,
  detail: Detail,
): string[] {
  const result = attempt?.result;
  if (!result?.output.trim()) return [];
  const all = linesOf(result.output);
  const limit = { brief: 5, full: LIMITS.crashLines, all: Infinity }[detail];
  const died = result.status === 'crashed' || result.status === 'timed_out';
  const title = died || all.length > limit ? 'Last lines of output' : 'Output';
  const cut = all.length > limit && detail === 'full' ? ` (--verbose shows ${all.length - limit} more)` : '';
  const lines = all.slice(-limit).map((line) => `${paint.dim('│')} ${line}`.trimEnd());
  return indent([paint.dim(`${title}${cut}:`), ...lines]);
}

export function logLine({ paint }: RenderContext, attempt: Attempt | undefined): string[] {
  const log = attempt?.result?.log;
  return log
    ? indent([`${paint.dim(`Full log on ${sanitizeLine(attempt.listener)}:`)} ${sanitizeLine(log)}`])
    : [];
}
