// The last lines of a run: the totals, the time, and the command that runs the failures again.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { grouped, plural } from '../../base/text/text.ts';
import { passesIn, type Note, type RunSummary } from '../../protocol/events.ts';
import { headline, rateText, totalsOf } from '../verdicts.ts';
import { fileLabel, type RenderContext } from './context.ts';
import { DOT, duration } from './format.ts';
import type { Paint } from './palette.ts';
import type { Progress } from './progress.ts';

const LABEL_WIDTH = 7;

/** Nothing in these lines is green unless the run passed. */
export function summaryLines(
  context: RenderContext,
  summary: RunSummary,
  progress: Progress,
  offersAgain: boolean,
): string[] {
  const { paint } = context;
  const { files, tests } = totalsOf(summary.verdicts);
  const good = summary.status === 'passed' ? paint.green : String;
  const bad: Paint = (text) => paint.bold(paint.red(text));
  const tally = (segments: [number, string, Paint][]): string =>
    segments
      .filter(([amount]) => amount > 0)
      .map(([amount, word, colour]) => colour(`${grouped(amount)} ${word}`))
      .join(paint.dim(DOT)) || 'none';

  // With no file of its own, a count of none would read as if no test had run.
  const counts = summary.verdicts.length > 0 || !summary.script || summary.script.isPlain;
  const rows = {
    Files:
      counts &&
      tally([
        [files.failed, 'failed', bad],
        [files.crashed, 'crashed', bad],
        [files.timed_out, 'timed out', bad],
        [files.not_run, 'not run', paint.yellow],
        [files.flaky, 'flaky', paint.yellow],
        [files.passed, 'passed', good],
      ]),
    Tests:
      counts &&
      tally([
        [tests.failed, 'failed', bad],
        [tests.flaky, 'flaky', paint.yellow],
        [tests.passed, 'passed', good],
        [tests.skipped, 'skipped', paint.dim],
      ]),
    Repeat: repeating(summary, good, bad),
    Script: scriptResult(summary, good, bad),
    Native: notes(context, summary, 'native', 'ran here, not distributed'),
    Cache: caching(context, summary),
    Cached: notes(context, summary, 'cached', 'passed earlier, and did not run again'),
    Unrun: notes(context, summary, 'left_out', 'did not run'),
    Sync: notes(context, summary, 'not_synced', 'exists here, but was not synced to the listeners'),
    Setup: notes(context, summary, 'differs', 'not what the project asks for'),
    Out: notes(context, summary, 'evicted', 'taken out, and its files ran elsewhere'),
    CI: notes(context, summary, 'ci', ''),
    Time: timing(context, summary, progress),
    Split: splitting(context, summary),
    Run: bad(outcome(summary, files.failed + files.crashed + files.timed_out)),
    Again:
      offersAgain && summary.status !== 'error' && !summary.verdicts.every((each) => passesIn(summary, each))
        ? paint.cyan(
            context.command(['start', '--failed', ...againFlags(summary, progress)]) ??
              'gorgon start --failed',
          )
        : '',
  };
  return Object.entries(rows).flatMap(([name, text]) =>
    text ? `${paint.dim(name.padEnd(LABEL_WIDTH - 1))} ${text}`.split('\n') : [],
  );
}

function againFlags({ failedOnFlaky }: RunSummary, { repeats }: Progress): string[] {
  return [...(repeats ? ['--repeat', String(repeats)] : []), ...(failedOnFlaky ? ['--fail-on-flaky'] : [])];
}

function repeating({ verdicts }: RunSummary, good: Paint, bad: Paint): string {
  const sum = (what: 'runs' | 'failed'): number =>
    verdicts.reduce((total, { repeats }) => total + (repeats?.[what] ?? 0), 0);
  const [runs, failed] = [sum('runs'), sum('failed')];
  if (runs === 0) return '';
  return failed > 0 ? bad(rateText({ runs, failed })) : good(`${plural(runs, 'run')}, and none failed`);
}

function scriptResult({ script }: RunSummary, good: Paint, bad: Paint): string {
  if (!script || script.isPlain) return '';
  const run = sanitizeLine(script.run);
  if (script.exitCode === undefined) return `${run} was stopped`;
  return script.exitCode === 0 ? good(`${run} passed`) : bad(`${run} failed with code ${script.exitCode}`);
}

/** Notes with the same advice share a line. */
function notes({ paint }: RenderContext, summary: RunSummary, kind: Note['kind'], verb: string): string {
  const byAdvice = new Map<string | undefined, string[]>();
  for (const { what, advice } of summary.notes?.filter((note) => note.kind === kind) ?? [])
    byAdvice.set(advice, [...(byAdvice.get(advice) ?? []), sanitizeLine(what)]);
  const colour = ['native', 'cached', 'ci'].includes(kind) ? String : paint.yellow;
  return [...byAdvice]
    .flatMap(([advice, all]) => [
      colour([...new Set(all)].join(', ') + (verb && `: ${verb}`)),
      ...(advice?.split('\n') ?? []).map((line) => paint.dim(sanitizeLine(headline(line)))),
    ])
    .join(`\n${' '.repeat(LABEL_WIDTH)}`);
}

function caching(context: RenderContext, summary: RunSummary): string {
  const cached = summary.verdicts.filter((verdict) => verdict.cached);
  const savedMs = cached.reduce((sum, { durationMs }) => sum + durationMs, 0);
  const saved = context.paint.dim(`${DOT}saved ${duration(savedMs)} of tests`);
  return [
    cached.length > 0 &&
      `${grouped(cached.length)} of ${plural(summary.verdicts.length, 'file')} cached${saved}`,
    ...(summary.notes ?? []).flatMap(({ kind, what }) => (kind === 'audit' ? what : [])),
    notes(context, summary, 'not_cached', 'not recorded'),
  ]
    .filter(Boolean)
    .join(`\n${' '.repeat(LABEL_WIDTH)}`);
}

/** Empty unless the counts alone would mislead. */
function outcome(summary: RunSummary, failedFiles: number): string {
  const { status, commandProblems, failedFast } = summary;
  const problems = summary.problems.filter((problem) => !commandProblems?.includes(problem));
  if (status === 'cancelled') return 'cancelled';
  if (status === 'error') return 'stopped by an error, with no verdict';
  if (failedFast) return 'stopped at the first failure (--fail-fast)';
  if (problems.length > 0) return `failed: ${plural(problems.length, 'error')} outside any test file`;
  if (summary.failedOnFlaky && failedFiles === 0) return 'failed: a file was flaky (--fail-on-flaky)';
  return status === 'failed' && failedFiles === 0 ? 'failed' : '';
}

function splitting(context: RenderContext, { bound, verdicts }: RunSummary): string {
  if (bound) {
    const cause = `${fileLabel(context, bound.file)} took ${duration(bound.durationMs)} and bounded this run`;
    const advice = `"split": true in gorgon.json would save about ${duration(bound.savingMs)}`;
    return `${cause}\n${' '.repeat(LABEL_WIDTH)}${context.paint.dim(advice)}`;
  }
  const cut = verdicts.filter(({ attempts }) => attempts[0]?.part);
  if (cut.length === 0) return '';
  const parts = cut.reduce((sum, { attempts }) => sum + (attempts[0]?.part?.of ?? 0), 0);
  const whole = cut.filter(({ attempts }) => !attempts.at(-1)?.part).length;
  return `${plural(cut.length, 'file')} into ${parts} parts${whole > 0 ? `${DOT}${grouped(whole)} run again whole` : ''}`;
}

function timing({ paint }: RenderContext, summary: RunSummary, progress: Progress): string {
  const { syncing = 0, installing = 0, queued = 0, starting = 0 } = progress.first?.spentMs ?? {};
  const phases = Object.entries({ queue: queued, sync: syncing, install: installing, start: starting })
    .filter(([, ms]) => ms >= 50)
    .map(([name, ms]) => `${name} ${ms < 1000 ? `${(ms / 1000).toFixed(1)}s` : duration(ms)}`);
  const setUp = phases.length > 0 && !progress.local ? ` (${phases.join(', ')})` : '';

  let testingMs = 0;
  for (const { attempts } of summary.verdicts) {
    for (const { result } of attempts) testingMs += result?.durationMs ?? 0;
  }
  const used = [...progress.listeners.values()].filter(({ workers }) => workers.size > 0);
  const slots = used.reduce((sum, listener) => sum + Math.min(listener.workers.size, listener.slots), 0);
  const fleet = used.length > 1 ? `, ${plural(used.length, 'listener')}` : '';
  const total = duration(summary.durationMs);
  if (slots === 0 || testingMs === 0) return total + paint.dim(setUp);
  const work = `${duration(testingMs)} of tests on ${plural(slots, 'slot')}${fleet}`;
  const fits = LABEL_WIDTH + (total + setUp + DOT + work).length < 80;
  return (
    total +
    (fits
      ? paint.dim(setUp + DOT + work)
      : `${paint.dim(setUp)}\n${' '.repeat(LABEL_WIDTH)}${paint.dim(work)}`)
  );
}
