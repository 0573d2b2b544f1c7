// The timeline section: labels, legend, zoom and tooltips around the canvas that chart.ts draws.
import { plural } from '../../../base/text/text.ts';
import { DOT, duration } from '../../terminal/format.ts';
import type { Lane, Page, PageFile, Span, SpanKind } from '../model.ts';
import { AXIS, drawChart, type Frame } from './chart.ts';
import { button, el } from './dom.ts';

const KINDS: Record<SpanKind | 'idle', string> = {
  planning: 'planning',
  queued: 'queued',
  syncing: 'sync',
  installing: 'install',
  starting: 'start-up',
  passed: 'passed',
  failed: 'failed',
  unfinished: 'unfinished',
  idle: 'idle',
};
/** A shorter drag is a click. */
const DRAG_PIXELS = 5;

export interface Timeline {
  view: HTMLElement;
  /** Fades the files that are not among these. */
  highlight: (files: PageFile[]) => void;
}

export function timeline({ lanes, files, ms }: Page, onPick: (file: PageFile) => void): Timeline {
  const whole = { fromMs: 0, toMs: Math.max(1, ms) };
  let found = new Set<PageFile | undefined>(files);
  const frame: Frame = {
    ...whole,
    laneHeight: Math.max(4, Math.min(24, Math.floor(480 / lanes.length))),
    isFound: (file) => found.has(files[file]),
    nameOf: (file) => files[file]?.label.replace(/^.*\/|[._](test|spec)\.\w+$/g, '') ?? '',
  };
  const canvas = el('canvas', '');
  canvas.role = 'img';
  canvas.ariaLabel = `What each of ${plural(lanes.length, 'worker')} did during the run`;
  const [tip, band] = [el('div', 'tip'), el('div', 'band')];
  const reset = button('', () => zoom(whole), 'Show the whole run');
  tip.hidden = band.hidden = reset.hidden = true;
  const draw = (): void => drawChart(canvas, lanes, frame);
  function zoom(range: typeof whole): void {
    Object.assign(frame, range);
    reset.hidden = range === whole;
    draw();
  }

  const msAt = (x: number): number => frame.fromMs + (x / canvas.clientWidth) * (frame.toMs - frame.fromMs);
  const under = ({ offsetX, offsetY }: MouseEvent): { lane?: Lane; span?: Span; file?: PageFile } => {
    const lane = lanes[Math.floor((offsetY - AXIS) / frame.laneHeight)];
    const span = lane?.spans.findLast(([, from, to]) => from <= msAt(offsetX + 1) && to >= msAt(offsetX - 1));
    return { lane, span, file: files[span?.[3] ?? -1] };
  };
  let pressedX: number | undefined;
  canvas.addEventListener('pointerdown', (event) => {
    pressedX = event.offsetX;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener('pointermove', (event) => {
    const { offsetX, clientX, clientY } = event;
    band.hidden = pressedX === undefined;
    band.style.left = `${Math.min(offsetX, pressedX ?? 0)}px`;
    band.style.width = `${Math.abs(offsetX - (pressedX ?? 0))}px`;
    const { lane, span, file } = under(event);
    tip.hidden = !lane || !span || !band.hidden;
    if (!lane || !span) return;
    const facts = [file && KINDS[span[0]], duration(span[2] - span[1]), `${lane.listener} #${lane.worker}`];
    tip.replaceChildren(el('b', '', file?.label ?? KINDS[span[0]]), facts.filter(Boolean).join(DOT));
    tip.style.left = `${Math.max(0, Math.min(clientX + 12, innerWidth - tip.offsetWidth - 24))}px`;
    tip.style.top = `${clientY + 16}px`;
  });
  canvas.addEventListener('pointerup', (event) => {
    if (pressedX === undefined) return;
    const [left, right] = [Math.min(pressedX, event.offsetX), Math.max(pressedX, event.offsetX)];
    const { file } = under(event);
    if (right - left >= DRAG_PIXELS)
      zoom({ fromMs: Math.max(0, msAt(left)), toMs: Math.min(ms, msAt(right)) });
    else if (file) onPick(file);
  });
  for (const name of ['pointerup', 'pointercancel', 'pointerleave']) {
    canvas.addEventListener(name, () => {
      pressedX = undefined;
      tip.hidden = band.hidden = true;
    });
  }
  new ResizeObserver(() => requestAnimationFrame(draw)).observe(canvas);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', draw);

  const chart = el('div', 'chart', labels(lanes, frame.laneHeight), el('div', 'plot', canvas, band));
  const title = el('h2', '', 'Timeline', el('span', 'dim', 'Drag to zoom, click a file to open it'), reset);
  return {
    view: el('section', 'timeline', title, el('div', 'card', chart, legend(lanes)), tip),
    highlight(shown) {
      found = new Set(shown);
      draw();
    },
  };
}

/** One for each lane, or for each listener when the lanes are too thin for that. */
function labels(lanes: Lane[], laneHeight: number): HTMLElement {
  const rows: [text: string, lanes: number][] = [];
  lanes.forEach(({ listener, worker }, index) => {
    const above = rows.at(-1);
    if (laneHeight >= 14) rows.push([`${listener} #${worker}`, 1]);
    else if (above && lanes[index - 1]?.listener === listener) above[1]++;
    else rows.push([listener, 1]);
  });
  const column = el('div', 'lanes');
  column.style.paddingTop = `${AXIS - Math.floor(laneHeight / 12)}px`;
  for (const [text, size] of rows) {
    const label = column.appendChild(el('div', '', size * laneHeight >= 10 && text));
    label.style.height = label.style.lineHeight = `${size * laneHeight}px`;
  }
  return column;
}

function legend(lanes: Lane[]): HTMLElement {
  const used = new Set<string>(['idle']);
  for (const { spans } of lanes) for (const [kind, from, to] of spans) if (to > from) used.add(kind);
  const entries = Object.entries(KINDS).filter(([kind]) => used.has(kind));
  const keys = entries.map(([kind, name]) => {
    const swatch = el('i', '');
    swatch.style.background = `var(--bar-${kind})`;
    return el('span', '', swatch, name);
  });
  return el('div', 'legend', ...keys);
}
