import type { RunSummary } from '../../protocol/events.ts';
import type { Reporter } from '../reporter.ts';
import { Feed } from './feed.ts';
import { footer, progressLine } from './footer.ts';
import type { Look } from './look.ts';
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
  again?: string;
}

const FRAME_MS = 100;
const PROGRESS_LINE_MS = 10_000;

export function terminalReporter({
  stdout,
  env,
  verbose,
  root,
  cwd,
  again = 'gorgon start --failed',
}: TerminalOptions): Reporter {
  const isTerminal = stdout.isTTY === true;
  // A CI service may give a terminal, and then keep every frame in its log.
  const live = isTerminal && env.TERM !== 'dumb' && ['', '0', 'false'].includes(env.CI ?? '');
  const look: Look = { paint: palette(wantsColour(env, isTerminal)), verbose, root, cwd, again };
  const screen = new Screen(stdout);
  const progress = new Progress();
  const feed = new Feed(look, progress, live);

  let beganAt = performance.now();
  const nowMs = (): number => performance.now() - beganAt;
  const loading = live ? screen.showFooter((size) => footer(look, progress, nowMs(), size)) : undefined;
  const tick = (): void => {
    if (live) screen.refresh();
    else if (progress.done < progress.files.length) screen.print([progressLine(look, progress, nowMs())]);
  };
  const timer = setInterval(tick, live ? FRAME_MS : PROGRESS_LINE_MS).unref();

  function closingLines(summary: RunSummary): string[] {
    // With no plan there is nothing to count, and the command's error or notice says it all.
    if (summary.verdicts.length === 0 && (summary.status === 'error' || summary.status === 'passed'))
      return [];
    // The failures in full are just above, unless they were cut or are lost among passing files.
    const lines = recap(look, summary, verbose || screen.everCut ? 'full' : 'gist');
    const rule = look.paint.dim('── Recap '.padEnd(Math.min(screen.size.columns, 80) - 1, '─'));
    return [...(lines.length > 0 ? ['', rule, ...lines] : []), '', ...summaryLines(look, summary, progress)];
  }

  return {
    handle(event) {
      beganAt = performance.now() - event.atMs;
      progress.apply(event);
      if (event.type === 'ended') screen.finish(closingLines(event.summary));
      else screen.print(feed.linesFor(event));
    },
    async close() {
      clearInterval(timer);
      screen.finish([]);
      await loading;
      await screen.flush();
    },
  };
}
