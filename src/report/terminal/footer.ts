// The live lines at the bottom of the terminal: a progress bar, the listeners and the slowest file.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { grouped, plural } from '../../base/text/text.ts';
import type { ListenerPhase } from '../../protocol/events.ts';
import { fileLabel, type RenderContext } from './context.ts';
import { DOT, fit, seconds, widthOf } from './format.ts';
import type { Size } from './live-area.ts';
import type { Paint } from './palette.ts';
import type { ListenerState, Progress } from './progress.ts';

const LISTENER_ROWS = 6;
const BAR_WIDTH = 28;
const GUTTER = 3;
/** A file that has run this long is named, since it may be what everyone is waiting for. */
const SLOW_MS = 5000;
/** When not all listeners fit, those that hold the run up come first. */
const PHASES: ListenerPhase[] = ['out', 'installing', 'syncing', 'queued', 'starting', 'running', 'left'];

/** No line is as wide as the window, and together they take at most about half of its height. */
export function footer(context: RenderContext, progress: Progress, nowMs: number, size: Size): string[] {
  const width = size.columns - 1;
  if (progress.total === 0 || (progress.command && progress.done === progress.total)) {
    const doing = progress.command ? `Running ${sanitizeLine(progress.command)}` : 'Finding the test files';
    return nowMs < 1000 ? [] : [context.paint.dim(fit(`${doing} ${seconds(nowMs)}`, width))];
  }
  const rows = Math.min(LISTENER_ROWS, Math.floor(size.rows / 2) - 3);
  const slow = slowest(context, progress, nowMs, width);
  return [
    barLine(context, progress, nowMs, width),
    ...(rows > 0 ? listenerLines(context, progress, nowMs, { columns: width, rows }) : []),
    ...(slow && rows > 0 ? [context.paint.dim(slow)] : []),
  ];
}

/** What stands in for the footer where lines cannot be redrawn. */
export function progressLine(context: RenderContext, progress: Progress, nowMs: number): string {
  const segments = counts(context, progress, nowMs).map(([text, paint]) => paint(text));
  const slow = slowest(context, progress, nowMs, Infinity);
  return `${context.paint.dim(`[${seconds(nowMs)}]`)} ${[...segments, ...(slow ? [slow] : [])].join(DOT)}`;
}

function counts({ paint }: RenderContext, progress: Progress, nowMs: number): [string, Paint][] {
  const segments: [string, Paint][] = [[`${grouped(progress.done)}/${grouped(progress.total)}`, paint.bold]];
  if (progress.failed > 0) segments.push([`${grouped(progress.failed)} failed`, paint.red]);
  if (progress.flaky > 0) segments.push([`${grouped(progress.flaky)} flaky`, paint.yellow]);
  const leftMs = progress.timeLeftMs(nowMs) ?? 0;
  if (leftMs >= 500) segments.push([`about ${seconds(leftMs)} left`, paint.dim]);
  return segments;
}

function barLine(context: RenderContext, progress: Progress, nowMs: number, width: number): string {
  const segments = counts(context, progress, nowMs);
  const plain = segments.map(([text]) => text).join(DOT);
  if (plain.length > width) return fit(plain, width);
  const painted = segments.map(([text, paint]) => paint(text)).join(context.paint.dim(DOT));
  const barWidth = Math.min(BAR_WIDTH, width - plain.length - 2);
  if (barWidth < 5) return painted;

  const halves = Math.min(barWidth * 2, Math.floor((progress.done / progress.total) * barWidth * 2));
  const filled = '━'.repeat(Math.floor(halves / 2)) + '╸'.repeat(halves % 2);
  const paint = progress.failed > 0 ? context.paint.red : context.paint.cyan;
  return `${paint(filled)}${context.paint.dim('─'.repeat(barWidth - filled.length))}  ${painted}`;
}

function slowest(
  context: RenderContext,
  progress: Progress,
  nowMs: number,
  width: number,
): string | undefined {
  const [oldest] = progress.running.values();
  const file = oldest && progress.files[oldest.file];
  if (!file || nowMs - oldest.sinceMs < SLOW_MS) return undefined;
  return fit(`running for ${seconds(nowMs - oldest.sinceMs)}: ${fileLabel(context, file)}`, width);
}

function listenerLines({ paint }: RenderContext, progress: Progress, nowMs: number, size: Size): string[] {
  const all = [...progress.listeners.values()];
  if (all.length === 0) {
    return progress.local ? [] : [paint.dim(fit(`waiting for a listener ${seconds(nowMs)}`, size.columns))];
  }
  const busy = new Map<string, number>();
  for (const { listenerId } of progress.running.values())
    busy.set(listenerId, (busy.get(listenerId) ?? 0) + 1);

  const cells = all.map((listener) => ({
    phase: listener.phase,
    name: fit(sanitizeLine(listener.name), Math.min(24, Math.floor(size.columns / 2))),
    doing: activity(listener, busy.get(listener.id) ?? 0, nowMs),
  }));
  const nameWidth = Math.max(...cells.map(({ name }) => widthOf(name)));
  // The minimum keeps the columns still while the counts change.
  const wanted = Math.max(14, ...cells.map(({ doing }) => widthOf(doing)));
  const doingWidth = Math.min(wanted, size.columns - nameWidth - 2);
  if (doingWidth < 4) return [];
  const perRow = Math.max(1, Math.floor((size.columns + GUTTER) / (nameWidth + 2 + doingWidth + GUTTER)));

  const crowded = cells.length > perRow * size.rows;
  const shown = crowded
    ? cells
        .toSorted((a, b) => PHASES.indexOf(a.phase) - PHASES.indexOf(b.phase))
        .slice(0, perRow * (size.rows - 1))
    : cells;
  const lines = crowded ? [fit(phaseCounts(all), size.columns)] : [];
  for (let at = 0; at < shown.length; at += perRow) {
    const row = shown.slice(at, at + perRow).map(({ phase, name, doing }) => {
      const text = fit(doing, doingWidth);
      const colour =
        phase === 'out' ? paint.red : phase === 'running' || phase === 'left' ? paint.dim : paint.yellow;
      return `${name}${' '.repeat(nameWidth - widthOf(name) + 2)}${colour(text)}${' '.repeat(doingWidth - widthOf(text))}`;
    });
    lines.push(row.join(' '.repeat(GUTTER)).trimEnd());
  }
  return lines;
}

function activity({ phase, detail, slots, sinceMs }: ListenerState, busy: number, nowMs: number): string {
  if (phase === 'running') return `${busy}/${slots} running`;
  if (phase === 'left') return 'done';
  if (phase === 'out') return 'out';
  const what = phase === 'installing' && detail ? detail : [phase, detail].filter(Boolean).join(' ');
  return `${fit(sanitizeLine(what), 40)} ${seconds(nowMs - sinceMs)}`;
}

function phaseCounts(listeners: ListenerState[]): string {
  const segments = PHASES.toReversed().flatMap((phase) => {
    const size = listeners.filter((listener) => listener.phase === phase).length;
    return size > 0 ? [`${size} ${phase === 'left' ? 'done' : phase}`] : [];
  });
  return `${plural(listeners.length, 'listener')}: ${segments.join(DOT)}`;
}
