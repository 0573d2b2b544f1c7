// With `--repeat`: how often each test of a file failed, and in which ways.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import type { FailureRate, Verdict } from '../../protocol/events.ts';
import { rateText, timesText } from '../verdicts.ts';
import type { RenderContext } from './context.ts';
import { causeLines, type Detail } from './failure.ts';
import { firstOf, indent } from './format.ts';

const TESTS = 10;
const FAILURES = 5;

export function rateLines(context: RenderContext, verdict: Verdict, detail: Detail): string[] {
  const { paint, verbose } = context;
  const more = (noun: string) => (rest: number) => paint.dim(`… and ${plural(rest, `more ${noun}`)}`);
  const failure = (each: FailureRate['failures'][number]): string[] => [
    paint.dim(sanitizeLine(timesText(each))),
    ...causeLines(context, [{ message: each.message, tests: [] }], detail, verdict),
  ];
  const test = (rate: FailureRate): string[] => [
    `${paint.red('×')} ${paint.bold(sanitizeLine(rate.name ?? 'outside its tests'))}  ${rateText(rate)}`,
    ...indent(firstOf(rate.failures, verbose ? Infinity : FAILURES, failure, more('distinct failure'))),
  ];
  return indent(firstOf(verdict.repeats?.tests ?? [], verbose ? Infinity : TESTS, test, more('test')));
}
