// Shows a bisection: a line for each round as it ends, and then the cause, which cause.ts puts into words.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import type { BisectEvent, Count, Finding } from '../../protocol/bisect.ts';
import { causeReport } from './cause.ts';
import { fileLabel } from './context.ts';
import { DOT, duration, fit, seconds } from './format.ts';
import { Screen } from './screen.ts';
import { contextFor, isLive, PACE, type TerminalOptions } from './terminal.ts';

export interface BisectReporter {
  handle: (event: BisectEvent) => void;
  print: (lines: string[]) => void;
  close: (finding: Finding | undefined) => Promise<void>;
}

const LABEL_WIDTH = 9;

export function bisectReporter(options: TerminalOptions): BisectReporter {
  const context = contextFor(options);
  const { paint } = context;
  const screen = new Screen(options.stdout);
  const live = isLive(options.stdout, options.env);
  let round: { label: string; title: string; files: number; done: number; beganMs: number } | undefined;

  const state = (): string[] => {
    if (!round) return [];
    const { label, title, done, files, beganMs } = round;
    return [`${label}${[title, `${done}/${files}`, seconds(performance.now() - beganMs)].join(DOT)}`];
  };
  const footer = live
    ? screen.showFooter(({ columns }) => state().map((line) => paint.dim(fit(line, columns - 1))))
    : undefined;
  const tick = (): void => (live ? screen.refresh() : screen.print(state()));
  const timer = setInterval(tick, live ? PACE.frameMs : PACE.lineMs).unref();

  function outcome({ failed, runs }: Count): string {
    if (failed === 0) return paint.green(runs === 1 ? 'passed' : `passed all ${runs}`);
    return paint.red(runs === 1 ? 'failed' : `failed ${failed} of ${runs}`);
  }

  return {
    handle(event) {
      if (event.type === 'begun') {
        const { file, failedOn, slots } = event;
        const last = failedOn
          ? `failed on ${sanitizeLine(failedOn.listener)} #${failedOn.worker}`
          : 'no failure on record';
        screen.print([
          [paint.bold(fileLabel(context, file)), last, plural(slots, 'slot')].join(paint.dim(DOT)),
        ]);
      } else if (event.type === 'round') {
        const label = (event.number ? `Round ${event.number}` : 'Confirm').padEnd(LABEL_WIDTH - 1) + ' ';
        round = {
          label,
          title: sanitizeLine(event.title),
          files: event.files,
          done: 0,
          beganMs: performance.now(),
        };
      } else if (round && event.type === 'file-ended') round.done++;
      else if (round && event.type === 'round-ended') {
        const { label, title, beganMs } = round;
        round = undefined;
        const time = paint.dim(duration(performance.now() - beganMs));
        screen.print([`${paint.dim(label)}${title}: ${outcome(event.count)}  ${time}`]);
      }
    },
    print: (lines) => screen.print(lines),
    async close(finding) {
      clearInterval(timer);
      screen.finish(finding ? ['', ...causeReport(context, finding)] : []);
      await footer;
      await screen.flush();
    },
  };
}
