// All that went wrong, once more and in short. Its length has a bound, whatever the size of the run.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import type { RunSummary, Verdict } from '../../protocol/events.ts';
import { isFailure } from '../totals.ts';
import { causeLines, causesOf, fingerprint, heading, logLine, outputLines, type Depth } from './failure.ts';
import { firstOf, indent } from './format.ts';
import { fileLabel, type Look } from './look.ts';

const FAILURES = 20;
const FLAKY = 20;
const PROBLEMS = 10;
const NAMES = 10;

export function recap(look: Look, summary: RunSummary, depth: Depth): string[] {
  const { verdicts } = summary;
  const more = (noun: string) => (rest: number) => look.paint.dim(`… and ${plural(rest, `more ${noun}`)}`);
  const groups = alike(verdicts.filter(({ status }) => isFailure(status)));
  const unshown = groups.slice(FAILURES).flat();
  const flaky = verdicts.filter(
    ({ status, tests }) =>
      status === 'flaky' || (status === 'passed' && tests.some((test) => test.status === 'flaky')),
  );
  const notRun = verdicts.filter(({ status }) => status === 'not_run');
  const problems = [...new Set(summary.problems)];

  return [
    notRunLines(look, notRun),
    ...flaky.slice(0, FLAKY).map((verdict) => flakyLines(look, verdict, depth)),
    names(look, 'Also flaky', flaky.slice(FLAKY)),
    ...groups.slice(0, FAILURES).map((group) => groupLines(look, group, depth)),
    names(look, 'Also failed', unshown),
    firstOf(problems, PROBLEMS, (problem) => problemLines(look, problem, depth), more('problem')),
  ].flatMap((block) => (block.length > 0 ? ['', ...block] : []));
}

export function problemLines(look: Look, message: string, depth: Depth): string[] {
  const title = `${look.paint.badge('red', 'ERROR')} ${look.paint.bold('outside any test file')}`;
  return [title, ...causeLines(look, [{ message, tests: [] }], depth)];
}

/** Files that failed in the same way, the commonest way first. */
function alike(failed: Verdict[]): Verdict[][] {
  const groups = new Map<string, Verdict[]>();
  for (const verdict of failed) {
    const key = fingerprint(verdict);
    const group = groups.get(key) ?? [];
    group.push(verdict);
    groups.set(key, group);
  }
  return [...groups.values()].toSorted((a, b) => b.length - a.length);
}

function groupLines(look: Look, [verdict, ...others]: Verdict[], depth: Depth): string[] {
  if (!verdict) return [];
  const attempt = verdict.attempts.at(-1);
  return [
    heading(look, verdict.status, verdict, attempt),
    ...causeLines(look, causesOf(verdict), depth),
    ...(verdict.status === 'failed' && depth === 'gist' ? [] : outputLines(look, attempt, depth)),
    ...logLine(look, attempt),
    ...indent(
      verdict.reproduce ? [`${look.paint.dim('Run it alone:')} ${sanitizeLine(verdict.reproduce)}`] : [],
    ),
    ...indent(names(look, `The same failure in ${plural(others.length, 'more file')}`, others)),
  ];
}

function flakyLines(look: Look, verdict: Verdict, depth: Depth): string[] {
  const title = heading(look, 'flaky', verdict, verdict.attempts.at(-1));
  const earlier = verdict.attempts.findLast(({ result }) => result && result.status !== 'passed');
  const causes = earlier?.result ? causesOf(earlier.result) : causesOf(verdict, 'flaky');
  const story = earlier
    ? `Passed on attempt ${verdict.attempts.length}. Before that:`
    : "Passed on the framework's own retry. Before that:";
  const seed = earlier?.result?.shuffle?.seed;
  return [
    title,
    ...indent([look.paint.dim(seed ? `${story.slice(0, -1)}, with seed ${sanitizeLine(seed)}:` : story)]),
    ...causeLines(look, causes, depth),
    ...outputLines(look, earlier, depth),
    ...logLine(look, earlier),
  ];
}

function notRunLines(look: Look, files: Verdict[]): string[] {
  if (files.length === 0) return [];
  const title = `${look.paint.badge('yellow', 'NOT RUN')} ${look.paint.bold(plural(files.length, 'file'))}`;
  const reasons = causesOf({ tests: [], errors: files.flatMap(({ errors }) => errors) });
  return [title, ...causeLines(look, reasons.slice(0, 3), 'gist'), ...list(look, files)];
}

function names(look: Look, title: string, files: Verdict[]): string[] {
  return files.length > 0 ? [look.paint.dim(`${title}:`), ...list(look, files)] : [];
}

function list(look: Look, files: Verdict[]): string[] {
  const more = (rest: number): string => look.paint.dim(`… and ${plural(rest, 'more file')}`);
  return indent(firstOf(files, NAMES, (file) => fileLabel(look, file), more));
}
