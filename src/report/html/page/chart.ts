// The timeline's picture. It is a canvas, since a run may have a hundred thousand bars.
import type { Lane, Span } from '../model.ts';

export const AXIS = 22;
const TICKS_MS = [
  1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 3e4, 6e4, 12e4, 3e5, 6e5, 18e5, 36e5,
];

export interface Frame {
  fromMs: number;
  toMs: number;
  laneHeight: number;
  /** Whether a file is among those that the search found. */
  isFound: (file: number) => boolean;
  nameOf: (file: number) => string;
}

export function drawChart(canvas: HTMLCanvasElement, lanes: Lane[], frame: Frame): void {
  const { fromMs, toMs, laneHeight } = frame;
  const [width, height] = [canvas.clientWidth, AXIS + lanes.length * laneHeight];
  // Browsers draw nothing on a canvas that is too tall.
  const scale = Math.min(devicePixelRatio, 16_000 / height);
  canvas.style.height = `${height}px`;
  canvas.width = width * scale;
  canvas.height = height * scale;
  const graphics = canvas.getContext('2d');
  if (!graphics) return;
  const style = getComputedStyle(canvas);
  const colours = new Map<string, string>();
  const colour = (name: string): string =>
    colours.get(name) ?? colours.set(name, style.getPropertyValue(`--${name}`)).get(name) ?? '';
  const x = (ms: number): number => ((ms - fromMs) / (toMs - fromMs)) * width;
  graphics.scale(scale, scale);
  graphics.font = `11px ${style.fontFamily}`;
  graphics.textBaseline = 'middle';

  const step = TICKS_MS.find((ms) => x(fromMs + ms) >= 70) ?? toMs / 4;
  for (let ms = Math.ceil(fromMs / step) * step; ms <= toMs; ms += step) {
    graphics.fillStyle = colour('line');
    graphics.fillRect(Math.round(x(ms)), 4, 1, height);
    graphics.fillStyle = colour('dim');
    if (x(ms) < width - 36) graphics.fillText(tickLabel(ms), x(ms) + 5, 10);
  }

  const barHeight = laneHeight - Math.ceil(laneHeight / 6);
  const bar = (fill: string, [, from, to, file]: Span, top: number): void => {
    if (to < fromMs || from > toMs || (to <= from && file === undefined)) return;
    // Whole pixels, or a seam would show between two bars of one colour.
    const left = Math.max(0, Math.round(x(from)));
    const room = Math.min(width, Math.round(x(to))) - left;
    graphics.globalAlpha = file === undefined || frame.isFound(file) ? 1 : 0.2;
    graphics.fillStyle = colour(fill);
    const least = fill === 'bar-failed' ? 2 : 1;
    graphics.fillRect(
      left,
      top,
      Math.max(least, file !== undefined && room > 3 ? room - 1 : room),
      barHeight,
    );
    const name = file !== undefined && room > 30 && barHeight > 12 ? frame.nameOf(file) : '';
    if (!name || graphics.measureText(name).width > room - 9) return;
    graphics.fillStyle = colour(fill === 'bar-failed' ? 'card' : 'text');
    graphics.fillText(name, left + 4, top + barHeight / 2 + 0.5);
  };
  lanes.forEach(({ present, spans }, index) => {
    const top = AXIS + index * laneHeight;
    bar('bar-idle', ['queued', ...present], top);
    // Failures go on top, or their neighbours would hide the short ones.
    for (const span of spans) if (span[0] !== 'failed') bar(`bar-${span[0]}`, span, top);
    for (const span of spans) if (span[0] === 'failed') bar('bar-failed', span, top);
  });
}

function tickLabel(ms: number): string {
  const seconds = `${Number(((ms % 60_000) / 1000).toFixed(3))}s`;
  if (ms < 60_000) return seconds;
  return `${Math.floor(ms / 60_000)}m${ms % 60_000 === 0 ? '' : ` ${seconds}`}`;
}
