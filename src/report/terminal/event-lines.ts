import { sanitize, sanitizeLine } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import type {
  Attempt,
  FileName,
  ListenerView,
  RunEvent,
  TimedEvent,
  Verdict,
} from '../../protocol/events.ts';
import { isFailure, whySkipped } from '../verdicts.ts';
import { fileLabel, type RenderContext } from './context.ts';
import { causeLines, causesOf, fingerprint, heading, logLine, outputLines } from './failure.ts';
import { DOT, indent, seconds } from './format.ts';
import { linesOf } from './message.ts';
import type { Progress } from './progress.ts';
import { problemLines } from './recap.ts';

/** Without --verbose: how many failures are shown whole, and how many files get a line at all. */
const DETAILED = 50;
const NAMED = 200;
/** How many more files are shown with a failure that another already had. */
const ALIKE = 3;
/** With --repeat: how many of a file's distinct failures are shown as they happen. */
const DISTINCT = 3;

interface Shown {
  /** The file under which the failure was shown. */
  label: string;
  alike: number;
}

function attemptKey({ attempts }: Verdict): string {
  const last = attempts.at(-1);
  return `${last?.listener} ${last?.startedMs} ${last?.result?.status}`;
}

export function noticeLines(
  { paint }: RenderContext,
  { level, message }: RunEvent & { type: 'notice' },
): string[] {
  const lines = linesOf(message);
  if (level === 'info') return lines.map(paint.dim);
  return [`${paint.yellow('Warning:')} ${lines[0]}`, ...indent(lines.slice(1))];
}

/** Turns events into the lines that are printed as they happen. */
export class EventLines {
  /** The failures that were shown whole, by fingerprint, and the problems: the screen's row where each began. */
  readonly rows = new Map<string, number>();
  readonly #row: () => number;
  readonly #context: RenderContext;
  readonly #progress: Progress;
  readonly #hasFooter: boolean;
  /** By fingerprint. */
  readonly #shown = new Map<string, Shown>();
  readonly #lastPrinted = new Map<string, string>();
  /** By file: the attempt whose failure was shown ahead of its verdict. */
  readonly #unconfirmed = new Map<number, string>();
  /** By file, with --repeat: the fingerprints of its failures. */
  readonly #distinct = new Map<number, Set<string>>();
  #detailed = 0;
  #named = 0;

  constructor(context: RenderContext, progress: Progress, hasFooter: boolean, row: () => number) {
    this.#row = row;
    this.#context = context;
    this.#progress = progress;
    this.#hasFooter = hasFooter;
  }

  linesFor(event: TimedEvent): string[] {
    const { paint } = this.#context;
    switch (event.type) {
      case 'planned': {
        const where = event.local ? 'on this machine' : event.onNodes ? 'on CI nodes' : 'on listeners';
        const runners = paint.bold([...new Set(event.runners)].join(', '));
        const [suite, ...others] = new Set(event.files.map((file) => file.suite));
        const isNamed = suite !== undefined && others.length === 0 && this.#progress.command !== undefined;
        const name = isNamed && !runners.includes(suite) ? [sanitizeLine(suite)] : [];
        const often = event.repeats
          ? [`${plural(event.repeats, 'time')}${event.files.length > 1 ? ' each' : ''}`]
          : [];
        return [[runners, ...name, plural(event.files.length, 'file'), ...often, where].join(paint.dim(DOT))];
      }
      case 'output':
        // A carriage return at either end of a line starts no new one. Old Mochas print one before each test.
        return event.output.split('\n').flatMap((line) => sanitize(line.replace(/^\r|\r$/g, '')).split('\n'));
      case 'notice':
        return noticeLines(this.#context, event);
      case 'listener':
        return this.#listener(event.listener, event.atMs);
      case 'retrying':
        return this.#retrying(this.#progress.files[event.file], event.attempt);
      case 'unconfirmed':
        this.#unconfirmed.set(event.file, attemptKey(event.verdict));
        return this.#verdict(event.verdict);
      case 'repeated':
        return this.#isNews(event.file, event.verdict) ? this.#verdict(event.verdict) : [];
      case 'verdict':
        return event.verdict.repeats || this.#unconfirmed.get(event.file) === attemptKey(event.verdict)
          ? []
          : this.#verdict(event.verdict);
      case 'problem':
        return this.#bounded(() => {
          this.rows.set(event.message, this.#row());
          return ['', ...problemLines(this.#context, event.message, this.#detail), ''];
        });
      case 'command':
      case 'started':
      case 'paused':
      case 'ended':
        return [];
    }
  }

  get #detail(): 'all' | 'full' {
    return this.#context.verbose ? 'all' : 'full';
  }

  #isNews(file: number, verdict: Verdict): boolean {
    if (this.#context.verbose) return true;
    const seen = this.#distinct.get(file) ?? new Set();
    if (!isFailure(verdict.status) || seen.size >= DISTINCT || seen.has(fingerprint(verdict))) return false;
    this.#distinct.set(file, seen.add(fingerprint(verdict)));
    return true;
  }

  #listener({ id, name, phase, detail, slots }: ListenerView, atMs: number): string[] {
    if (this.#progress.local || (this.#hasFooter && !this.#context.verbose)) return [];
    // A warning says why a listener is out, and `left` and `starting` are not worth a line.
    if (phase === 'out' || phase === 'left' || phase === 'starting') return [];
    // Every listener passes through its queue. That is worth a line only behind another job.
    if (phase === 'queued' && !detail) return [];
    const doing = phase === 'running' ? `running on ${plural(slots, 'slot')}` : phase;
    const text = sanitizeLine(`${name}: ${doing}${detail ? ` (${detail})` : ''}`);
    if (this.#lastPrinted.get(id) === text) return [];
    this.#lastPrinted.set(id, text);
    return [this.#context.paint.dim(`[${seconds(atMs)}] ${text}`)];
  }

  #retrying(file: FileName | undefined, attempt: Attempt): string[] {
    if (!file) return [];
    const context = this.#context;
    if (!attempt.result) return this.#bounded(() => [heading(context, 'lost', file, attempt)]);
    const title = heading(context, 'retry', file, attempt);
    if (!context.verbose) return this.#bounded(() => [title]);
    const causes = causeLines(context, causesOf(attempt.result), 'all');
    return ['', title, ...causes, ...outputLines(context, attempt, 'all'), ...logLine(context, attempt), ''];
  }

  #verdict(verdict: Verdict): string[] {
    const context = this.#context;
    if (verdict.status === 'passed' && !context.verbose) return [];
    const attempt = verdict.attempts.at(-1);
    const title = heading(context, verdict.status, verdict, attempt);
    if (whySkipped(verdict)) return [`${title}  ${context.paint.dim(whySkipped(verdict))}`];
    if (isFailure(verdict.status)) return this.#bounded(() => this.#failure(verdict, title));
    return this.#bounded(() => [title, ...(context.verbose ? outputLines(context, attempt, 'all') : [])]);
  }

  #failure(verdict: Verdict, title: string): string[] {
    const context = this.#context;
    if (!context.verbose && this.#detailed >= DETAILED) return [title];
    const attempt = verdict.attempts.at(-1);
    const key = fingerprint(verdict);
    const original = this.#shown.get(key);
    if (original && !context.verbose) return this.#alike(verdict, title, original);

    this.#detailed++;
    this.rows.set(key, this.#row());
    if (!context.verbose) this.#shown.set(key, { label: fileLabel(context, verdict), alike: 0 });
    const causes = causeLines(context, causesOf(verdict), this.#detail, verdict);
    const output = outputLines(context, attempt, this.#detail);
    const gap = causes.length > 0 && output.length > 0 ? [''] : [];
    return ['', title, ...causes, ...gap, ...output, ...logLine(context, attempt), ''];
  }

  /** For a failure that was already shown for another file, prints only what differs. */
  #alike(verdict: Verdict, title: string, original: Shown): string[] {
    const context = this.#context;
    if (++original.alike > ALIKE) {
      const note = `More files fail like ${original.label}. The recap counts them.`;
      return original.alike === ALIKE + 1 ? [context.paint.dim(note), ''] : [];
    }
    const attempt = verdict.attempts.at(-1);
    const tests = causesOf(verdict).flatMap((cause) => cause.tests);
    return [
      '',
      title,
      ...causeLines(context, [{ message: '', tests }], 'brief'),
      ...indent([context.paint.dim(`The same failure as ${original.label}`)]),
      // A crash's output is in the fingerprint, so it has been shown.
      ...(verdict.status === 'crashed' ? [] : outputLines(context, attempt, 'full')),
      ...logLine(context, attempt),
      '',
    ];
  }

  /** Without --verbose, stops printing after NAMED entries. */
  #bounded(render: () => string[]): string[] {
    if (this.#context.verbose) return render();
    if (this.#named > NAMED) return [];
    const lines = render();
    if (lines.length === 0 || ++this.#named <= NAMED) return lines;
    const note = 'Further failures are only counted. --verbose and --json have them all.';
    return ['', this.#context.paint.dim(note), ''];
  }
}
