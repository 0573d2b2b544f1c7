import { sanitizeLine } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import type { Attempt, FileName, ListenerView, TimedEvent, Verdict } from '../../protocol/events.ts';
import { isFailure } from '../totals.ts';
import { causeLines, causesOf, fingerprint, heading, logLine, outputLines } from './failure.ts';
import { DOT, indent, seconds } from './format.ts';
import { fileLabel, type Look } from './look.ts';
import { linesOf } from './message.ts';
import type { Progress } from './progress.ts';
import { problemLines } from './recap.ts';

/** Without --verbose: how many failures are shown whole, and how many files get a line at all. */
const DETAILED = 50;
const NAMED = 200;
/** How many more files are shown with a failure that another already had. */
const REPEATS = 3;

interface Shown {
  /** The file under which the failure was shown. */
  label: string;
  repeats: number;
}

/** Turns events into the lines that are printed as they happen. */
export class Feed {
  readonly #look: Look;
  readonly #progress: Progress;
  readonly #hasFooter: boolean;
  /** By fingerprint. */
  readonly #shown = new Map<string, Shown>();
  readonly #lastSaid = new Map<string, string>();
  #detailed = 0;
  #named = 0;

  constructor(look: Look, progress: Progress, hasFooter: boolean) {
    this.#look = look;
    this.#progress = progress;
    this.#hasFooter = hasFooter;
  }

  linesFor(event: TimedEvent): string[] {
    const { paint } = this.#look;
    switch (event.type) {
      case 'planned': {
        const where = event.local ? 'on this machine' : 'on listeners';
        const runners = paint.bold([...new Set(event.runners)].join(', '));
        return [[runners, plural(event.files.length, 'file'), where].join(paint.dim(DOT))];
      }
      case 'notice': {
        const lines = linesOf(event.message);
        if (event.level === 'info') return lines.map(paint.dim);
        return [`${paint.yellow('Warning:')} ${lines[0]}`, ...indent(lines.slice(1))];
      }
      case 'listener':
        return this.#listener(event.listener, event.atMs);
      case 'retrying':
        return this.#retrying(this.#progress.files[event.file], event.attempt);
      case 'verdict':
        return this.#verdict(event.verdict);
      case 'problem':
        return this.#bounded(() => ['', ...problemLines(this.#look, event.message, this.#depth), '']);
      case 'started':
      case 'paused':
      case 'ended':
        return [];
    }
  }

  get #depth(): 'all' | 'full' {
    return this.#look.verbose ? 'all' : 'full';
  }

  #listener({ id, name, phase, detail, slots }: ListenerView, atMs: number): string[] {
    if (this.#progress.local || (this.#hasFooter && !this.#look.verbose)) return [];
    // A warning says why a listener is out, and the other two are no news.
    if (phase === 'out' || phase === 'left' || phase === 'starting') return [];
    // Every listener passes through its queue. It is news only behind another job.
    if (phase === 'queued' && !detail) return [];
    const doing = phase === 'running' ? `running on ${plural(slots, 'slot')}` : phase;
    const text = sanitizeLine(`${name}: ${doing}${detail ? ` (${detail})` : ''}`);
    if (this.#lastSaid.get(id) === text) return [];
    this.#lastSaid.set(id, text);
    return [this.#look.paint.dim(`[${seconds(atMs)}] ${text}`)];
  }

  #retrying(file: FileName | undefined, attempt: Attempt): string[] {
    if (!file) return [];
    const look = this.#look;
    if (!attempt.result) return this.#bounded(() => [heading(look, 'lost', file, attempt)]);
    const title = heading(look, 'retry', file, attempt);
    if (!look.verbose) return this.#bounded(() => [title]);
    const causes = causeLines(look, causesOf(attempt.result), 'all');
    return ['', title, ...causes, ...outputLines(look, attempt, 'all'), ...logLine(look, attempt), ''];
  }

  #verdict(verdict: Verdict): string[] {
    const look = this.#look;
    if (verdict.status === 'passed' && !look.verbose) return [];
    const attempt = verdict.attempts.at(-1);
    const title = heading(look, verdict.status, verdict, attempt);
    if (isFailure(verdict.status)) return this.#bounded(() => this.#failure(verdict, title));
    return this.#bounded(() => [title, ...(look.verbose ? outputLines(look, attempt, 'all') : [])]);
  }

  #failure(verdict: Verdict, title: string): string[] {
    const look = this.#look;
    if (!look.verbose && this.#detailed >= DETAILED) return [title];
    const attempt = verdict.attempts.at(-1);
    const key = fingerprint(verdict);
    const twin = this.#shown.get(key);
    if (twin && !look.verbose) return this.#repeat(verdict, title, twin);

    this.#detailed++;
    if (!look.verbose) this.#shown.set(key, { label: fileLabel(look, verdict), repeats: 0 });
    const causes = causeLines(look, causesOf(verdict), this.#depth);
    const output = outputLines(look, attempt, this.#depth);
    const gap = causes.length > 0 && output.length > 0 ? [''] : [];
    return ['', title, ...causes, ...gap, ...output, ...logLine(look, attempt), ''];
  }

  /** A failure that was shown for another file: only what is this file's own. */
  #repeat(verdict: Verdict, title: string, twin: Shown): string[] {
    const look = this.#look;
    if (++twin.repeats > REPEATS) {
      const note = `More files fail like ${twin.label}. The recap counts them.`;
      return twin.repeats === REPEATS + 1 ? [look.paint.dim(note), ''] : [];
    }
    const attempt = verdict.attempts.at(-1);
    const tests = causesOf(verdict).flatMap((cause) => cause.tests);
    return [
      '',
      title,
      ...causeLines(look, [{ message: '', tests }], 'gist'),
      ...indent([look.paint.dim(`The same failure as ${twin.label}`)]),
      // A crash's output is part of what is alike.
      ...(verdict.status === 'crashed' ? [] : outputLines(look, attempt, 'full')),
      ...logLine(look, attempt),
      '',
    ];
  }

  #bounded(render: () => string[]): string[] {
    if (this.#look.verbose) return render();
    if (this.#named > NAMED) return [];
    const lines = render();
    if (lines.length === 0 || ++this.#named <= NAMED) return lines;
    const note = 'Further failures are only counted. --verbose and --json have them all.';
    return ['', this.#look.paint.dim(note), ''];
  }
}
