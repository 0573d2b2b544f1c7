// The "Recap" section at the end: every failure once more, in short. Its length is bounded for any run.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import { LAST_OUTPUT, type RunSummary, type Verdict } from '../../protocol/events.ts';
import { isFailure } from '../verdicts.ts';
import { fileLabel, type RenderContext } from './context.ts';
import { causeLines, causesOf, fingerprint, heading, logLine, outputLines, type Detail } from './failure.ts';
import { firstOf, indent } from './format.ts';

const FAILURES = 20;
const FLAKY = 20;
const PROBLEMS = 10;
const NAMES = 10;

export function recap(context: RenderContext, summary: RunSummary, detail: Detail): string[] {
  const { verdicts, commandProblems = [] } = summary;
  const more = (noun: string) => (rest: number) => context.paint.dim(`… and ${plural(rest, `more ${noun}`)}`);
  const groups = groupByFailure(verdicts.filter(({ status }) => isFailure(status)));
  const unshown = groups.slice(FAILURES).flat();
  const flaky = verdicts.filter(
    ({ status, tests }) =>
      status === 'flaky' || (status === 'passed' && tests.some((test) => test.status === 'flaky')),
  );
  const notRun = verdicts.filter(({ status }) => status === 'not_run');
  const problems = [...new Set(summary.problems)].filter((problem) => !commandProblems.includes(problem));

  return [
    notRunLines(context, notRun),
    ...flaky.slice(0, FLAKY).map((verdict) => flakyLines(context, verdict, detail)),
    names(context, 'Also flaky', flaky.slice(FLAKY)),
    ...groups.slice(0, FAILURES).map((group) => groupLines(context, group, detail)),
    names(context, 'Also failed', unshown),
    firstOf(problems, PROBLEMS, (problem) => problemLines(context, problem, detail), more('problem')),
    commandProblems.map((problem) => commandLine(context, problem)),
  ].flatMap((block) => (block.length > 0 ? ['', ...block] : []));
}

export function problemLines(context: RenderContext, message: string, detail: Detail): string[] {
  const title = `${context.paint.badge('red', 'ERROR')} ${context.paint.bold('outside any test file')}`;
  return [title, ...causeLines(context, [{ message, tests: [] }], detail)];
}

function commandLine({ paint }: RenderContext, problem: string): string {
  const [what = '', output] = problem.split(LAST_OUTPUT);
  return `${paint.badge('red', 'FAIL')} ${paint.bold(sanitizeLine(what))}${output ? ' Its output is above.' : ''}`;
}

/** Files that failed in the same way, the commonest way first. */
function groupByFailure(failed: Verdict[]): Verdict[][] {
  const groups = new Map<string, Verdict[]>();
  for (const verdict of failed) {
    const key = fingerprint(verdict);
    const group = groups.get(key) ?? [];
    group.push(verdict);
    groups.set(key, group);
  }
  return [...groups.values()].toSorted((a, b) => b.length - a.length);
}

function groupLines(context: RenderContext, [verdict, ...others]: Verdict[], detail: Detail): string[] {
  if (!verdict) return [];
  const attempt = verdict.attempts.at(-1);
  return [
    heading(context, verdict.status, verdict, attempt),
    ...causeLines(context, causesOf(verdict), detail),
    ...(verdict.status === 'failed' && detail === 'brief' ? [] : outputLines(context, attempt, detail)),
    ...logLine(context, attempt),
    ...indent(
      verdict.reproduce ? [`${context.paint.dim('Run it alone:')} ${sanitizeLine(verdict.reproduce)}`] : [],
    ),
    ...indent(names(context, `The same failure in ${plural(others.length, 'more file')}`, others)),
  ];
}

function flakyLines(context: RenderContext, verdict: Verdict, detail: Detail): string[] {
  const title = heading(context, 'flaky', verdict, verdict.attempts.at(-1));
  const earlier = verdict.attempts.findLast(({ result }) => result && result.status !== 'passed');
  const causes = earlier?.result ? causesOf(earlier.result) : causesOf(verdict, 'flaky');
  const caption = earlier
    ? `Passed on attempt ${verdict.attempts.length}. Before that:`
    : "Passed on the framework's own retry. Before that:";
  const seed = earlier?.result?.shuffle?.seed;
  return [
    title,
    ...indent([
      context.paint.dim(seed ? `${caption.slice(0, -1)}, with seed ${sanitizeLine(seed)}:` : caption),
    ]),
    ...causeLines(context, causes, detail),
    ...outputLines(context, earlier, detail),
    ...logLine(context, earlier),
  ];
}

function notRunLines(context: RenderContext, files: Verdict[]): string[] {
  if (files.length === 0) return [];
  const title = `${context.paint.badge('yellow', 'NOT RUN')} ${context.paint.bold(plural(files.length, 'file'))}`;
  const reasons = causesOf({ tests: [], errors: files.flatMap(({ errors }) => errors) });
  return [title, ...causeLines(context, reasons.slice(0, 3), 'brief'), ...list(context, files)];
}

function names(context: RenderContext, title: string, files: Verdict[]): string[] {
  return files.length > 0 ? [context.paint.dim(`${title}:`), ...list(context, files)] : [];
}

function list(context: RenderContext, files: Verdict[]): string[] {
  const more = (rest: number): string => context.paint.dim(`… and ${plural(rest, 'more file')}`);
  return indent(firstOf(files, NAMES, (file) => fileLabel(context, file), more));
}
