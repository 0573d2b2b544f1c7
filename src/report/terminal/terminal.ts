// The terminal report. While the run goes on, event-lines.ts prints failures and notices, and footer.ts shows
// the state that progress.ts keeps. At the end come recap.ts (the failures again) and summary.ts (the totals).
// Those files only return lines, with the help of failure.ts, tidy.ts, message.ts, format.ts and palette.ts.
// screen.ts writes the lines, through live-area.ts (redrawing) and async-writer.ts.
import { shellLine } from '../../base/text/sanitize.ts';
import type { RunSummary } from '../../protocol/events.ts';
import type { Reporter } from '../reporter.ts';
import type { CommandFor, RenderContext } from './context.ts';
import { EventLines } from './event-lines.ts';
import { footer, progressLine } from './footer.ts';
import { palette, wantsColour } from './palette.ts';
import { Progress } from './progress.ts';
import { recap } from './recap.ts';
import { Screen, type Stdout } from './screen.ts';
import { summaryLines } from './summary.ts';

export interface TerminalOptions {
  stdout: Stdout;
  env: NodeJS.ProcessEnv;
  verbose: boolean;
  /** The project's folder, which the paths in events are relative to. */
  root: string;
  cwd: string;
  command?: CommandFor;
  /** Whether the summary ends with the command that runs the failed files again. */
  offersAgain?: boolean;
}

/** How often progress is redrawn or, where it cannot be, printed. */
export const PACE = { frameMs: 100, lineMs: 10_000 };

/** Whether lines can be redrawn. A CI service may give a terminal, and then keep every frame in its log. */
export function isLive(stdout: Stdout, env: NodeJS.ProcessEnv): boolean {
  return stdout.isTTY === true && env.TERM !== 'dumb' && ['', '0', 'false'].includes(env.CI ?? '');
}

export function contextFor({ stdout, env, verbose, root, cwd, command }: TerminalOptions): RenderContext {
  const paint = palette(wantsColour(env, stdout.isTTY === true));
  return { paint, verbose, root, cwd, command: command ?? ((words) => shellLine(['gorgon', ...words])) };
}

export function terminalReporter(options: TerminalOptions): Reporter {
  const { stdout, env, verbose, offersAgain = true } = options;
  const live = isLive(stdout, env);
  const context = contextFor(options);
  const screen = new Screen(stdout);
  const progress = new Progress();
  const eventLines = new EventLines(context, progress, live, () => screen.row);

  let beganAt = performance.now();
  const nowMs = (): number => performance.now() - beganAt;
  const loading = live ? screen.showFooter((size) => footer(context, progress, nowMs(), size)) : undefined;
  const tick = (): void => {
    if (live) screen.refresh();
    else if (progress.done < progress.total) screen.print([progressLine(context, progress, nowMs())]);
  };
  const timer = setInterval(tick, live ? PACE.frameMs : PACE.lineMs).unref();

  function closingLines(summary: RunSummary, shown: [key: string, row: number][]): string[] {
    // With no plan there is nothing to count, and the command's error or notice says it all.
    const isQuiet = summary.status === 'error' || (summary.status === 'passed' && !summary.script);
    if (summary.verdicts.length === 0 && isQuiet) return [];
    // The failures in full are just above, unless they were cut or are lost among passing files.
    const lines = recap(
      context,
      summary,
      verbose || screen.everCut ? 'full' : 'brief',
      new Set(shown.map(([key]) => key)),
    );
    const rule = context.paint.dim('── Recap '.padEnd(Math.min(screen.size.columns, 80) - 1, '─'));
    const closing = [
      ...(lines.length > 0 ? ['', rule, ...lines] : []),
      '',
      ...summaryLines(context, summary, progress, offersAgain),
    ];
    // Each failure that the recap must have makes it longer, and may push another off the screen.
    const top = screen.row + screen.heightOf(closing) - screen.size.rows;
    const onScreen = shown.filter(([, row]) => row > top);
    return onScreen.length < shown.length ? closingLines(summary, onScreen) : closing;
  }

  return {
    handle(event) {
      beganAt = performance.now() - event.atMs;
      progress.apply(event);
      if (event.type === 'ended')
        screen.finish(closingLines(event.summary, screen.everCut ? [] : [...eventLines.rows]));
      else screen.print(eventLines.linesFor(event));
    },
    async close() {
      clearInterval(timer);
      screen.finish([]);
      await loading;
      await screen.flush();
    },
  };
}
