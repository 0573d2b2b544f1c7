// The "Recap" section at the end: every failure in short, and what to try. Its length is bounded for any run.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import { LAST_OUTPUT, type RunSummary, type Verdict } from '../../protocol/events.ts';
import { hintFor } from '../hints.ts';
import { isFailure, rateText } from '../verdicts.ts';
import { fileLabel, operandFor, type RenderContext } from './context.ts';
import { causeLines, causesOf, fingerprint, heading, logLine, outputLines, type Detail } from './failure.ts';
import { firstOf, indent } from './format.ts';
import { rateLines } from './rates.ts';

const FAILURES = 20;
const FLAKY = 20;
const PROBLEMS = 10;
const NAMES = 10;

/** `onScreen` has the fingerprints of the failures that can still be read above, and the problems that can. */
export function recap(
  context: RenderContext,
  summary: RunSummary,
  detail: Detail,
  onScreen: Set<string>,
): string[] {
  const { verdicts, commandProblems = [] } = summary;
  const more = (noun: string) => (rest: number) => context.paint.dim(`… and ${plural(rest, `more ${noun}`)}`);
  const groups = groupByFailure(verdicts.filter(({ status }) => isFailure(status)));
  const unshown = groups.slice(FAILURES).flat();
  const flaky = verdicts.filter(
    ({ status, tests }) =>
      status === 'flaky' || (status === 'passed' && tests.some((test) => test.status === 'flaky')),
  );
  const notRun = verdicts.filter(({ status }) => status === 'not_run');
  const problems = [...new Set(summary.problems)].filter(
    (problem) => !commandProblems.includes(problem) && !onScreen.has(problem),
  );

  return [
    notRunLines(context, notRun),
    ...flaky.slice(0, FLAKY).map((verdict) => flakyLines(context, verdict, detail)),
    names(context, 'Also flaky', flaky.slice(FLAKY)),
    ...groups.slice(0, FAILURES).map((group) => groupLines(context, group, detail, onScreen)),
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

const fileKey = ({ suite, project, path }: Verdict): string => JSON.stringify([suite, project, path]);

/** Files that failed in the same way, the commonest way first. */
function groupByFailure(failed: Verdict[]): Verdict[][] {
  const groups = new Map<string, Verdict[]>();
  for (const verdict of failed) {
    const key = verdict.repeats ? fileKey(verdict) : fingerprint(verdict);
    const group = groups.get(key) ?? [];
    group.push(verdict);
    groups.set(key, group);
  }
  return [...groups.values()].toSorted((a, b) => b.length - a.length);
}

function groupLines(
  context: RenderContext,
  [verdict, ...others]: Verdict[],
  detail: Detail,
  onScreen: Set<string>,
): string[] {
  if (!verdict) return [];
  const { status, attempts, repeats, reproduce } = verdict;
  const attempt = attempts.at(-1);
  const title = heading(context, status, verdict, repeats ? undefined : attempt);
  const failure = (): string[] => [
    ...(repeats
      ? rateLines(context, verdict, detail)
      : causeLines(context, causesOf(verdict), detail, verdict)),
    ...(status === 'failed' && detail === 'brief' ? [] : outputLines(context, attempt, detail)),
    ...logLine(context, attempt),
  ];
  return [
    repeats ? `${title}  ${rateText(repeats)}` : title,
    ...(!repeats && onScreen.has(fingerprint(verdict)) ? [] : failure()),
    ...indent(reproduce ? [`${context.paint.dim('Run it alone:')} ${sanitizeLine(reproduce)}`] : []),
    ...hintLines(context, verdict),
    ...indent(names(context, `The same failure in ${plural(others.length, 'more file')}`, others)),
  ];
}

function hintLines(context: RenderContext, verdict: Verdict): string[] {
  const { paint } = context;
  const hint = hintFor(verdict);
  if (!hint) return [];
  const command = context.command(['bisect', operandFor(context, verdict)]);
  return indent([
    `${paint.yellow('Hint:')} ${sanitizeLine(hint)}`,
    ...(command ? [`${paint.dim('Find the cause:')} ${command}`] : []),
  ]);
}

function flakyLines(context: RenderContext, verdict: Verdict, detail: Detail): string[] {
  if (verdict.repeats) return [heading(context, 'flaky', verdict), ...rateLines(context, verdict, detail)];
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
    ...causeLines(context, causes, detail, verdict),
    ...outputLines(context, earlier, detail),
    ...logLine(context, earlier),
    ...hintLines(context, verdict),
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
