// The terminal report. While the run goes on, event-lines.ts prints failures and notices, and footer.ts shows
// the state that progress.ts keeps. At the end come recap.ts (the failures again) and summary.ts (the
// totals).
// Those files only return lines, with the help of failure.ts, message.ts, format.ts and palette.ts.
// screen.ts writes the lines, through live-area.ts (redrawing) and async-writer.ts.
import type { RunSummary } from '../../protocol/events.ts';
import type { Reporter } from '../reporter.ts';
import type { RenderContext } from './context.ts';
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
  /** The command that runs the failed files again. */
  again?: string;
}

const FRAME_MS = 100;
const PROGRESS_LINE_MS = 10_000;

/** Whether lines can be redrawn. A CI service may give a terminal, and then keep every frame in its log. */
export function isLive(stdout: Stdout, env: NodeJS.ProcessEnv): boolean {
  return stdout.isTTY === true && env.TERM !== 'dumb' && ['', '0', 'false'].includes(env.CI ?? '');
}

export function terminalReporter({
  stdout,
  env,
  verbose,
  root,
  cwd,
  again = 'gorgon start --failed',
}: TerminalOptions): Reporter {
  const isTerminal = stdout.isTTY === true;
  const live = isLive(stdout, env);
  const context: RenderContext = { paint: palette(wantsColour(env, isTerminal)), verbose, root, cwd, again };
  const screen = new Screen(stdout);
  const progress = new Progress();
  const eventLines = new EventLines(context, progress, live);

  let beganAt = performance.now();
  const nowMs = (): number => performance.now() - beganAt;
  const loading = live ? screen.showFooter((size) => footer(context, progress, nowMs(), size)) : undefined;
  const tick = (): void => {
    if (live) screen.refresh();
    else if (progress.done < progress.files.length) screen.print([progressLine(context, progress, nowMs())]);
  };
  const timer = setInterval(tick, live ? FRAME_MS : PROGRESS_LINE_MS).unref();

  function closingLines(summary: RunSummary): string[] {
    // With no plan there is nothing to count, and the command's error or notice says it all.
    const isQuiet = summary.status === 'error' || (summary.status === 'passed' && !summary.script);
    if (summary.verdicts.length === 0 && isQuiet) return [];
    // The failures in full are just above, unless they were cut or are lost among passing files.
    const lines = recap(context, summary, verbose || screen.everCut ? 'full' : 'brief');
    const rule = context.paint.dim('── Recap '.padEnd(Math.min(screen.size.columns, 80) - 1, '─'));
    return [
      ...(lines.length > 0 ? ['', rule, ...lines] : []),
      '',
      ...summaryLines(context, summary, progress),
    ];
  }

  return {
    handle(event) {
      beganAt = performance.now() - event.atMs;
      progress.apply(event);
      if (event.type === 'ended') screen.finish(closingLines(event.summary));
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
