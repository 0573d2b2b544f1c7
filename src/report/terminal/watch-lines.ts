// What `--watch` shows around its runs.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { grouped } from '../../base/text/text.ts';
import { DOT } from './format.ts';
import type { Palette } from './palette.ts';

export interface WatchState {
  /** Absent when the last run was cut short. */
  outcome: 'passed' | 'failed' | 'error' | undefined;
  filters: { failed?: boolean; file?: string; name?: string };
  hasKeys: boolean;
}

const BADGES = { passed: ['green', 'PASS'], failed: ['red', 'FAIL'], error: ['red', 'ERROR'] } as const;

const KEYS = {
  Enter: 'run again (also r)',
  a: 'run all files, cached or not, with no filter',
  f: 'run only the failed files, until they pass',
  u: 'update snapshots',
  p: 'filter by file name',
  t: 'filter by test name',
  c: 'clear the filters',
  h: 'show these keys (also w)',
  q: 'quit',
};

/** Such as `a.js and 2 more`. */
export function fewPaths([first = '', ...others]: string[]): string {
  return sanitizeLine(others.length > 0 ? `${first} and ${grouped(others.length)} more` : first);
}

/** Above a run: why it runs. */
export function runHeading(paint: Palette, reason: string, filters: WatchState['filters']): string {
  return [paint.bold(reason), ...filterTexts(filters).map(paint.yellow)].join(paint.dim(DOT));
}

export function statusLine(paint: Palette, { outcome, filters, hasKeys }: WatchState): string {
  const [colour, word] = outcome ? BADGES[outcome] : (['yellow', 'STOPPED'] as const);
  const narrowed = filterTexts(filters).map(paint.yellow);
  const keys = narrowed.length > 0 ? ['c clear'] : ['a all', 'f failed'];
  const hints = hasKeys ? [...keys, 'h help', 'q quit'].map(paint.dim) : [];
  return [`${paint.badge(colour, word)} Waiting for a save`, ...narrowed, ...hints].join(paint.dim(DOT));
}

export function helpLines(paint: Palette): string[] {
  return Object.entries(KEYS).map(([key, what]) => `  ${paint.bold(key.padEnd(5))}  ${paint.dim(what)}`);
}

function filterTexts({ failed, file, name }: WatchState['filters']): string[] {
  return [failed && 'failed files only', file && `files /${file}/`, name && `tests /${name}/`].flatMap(
    (text) => (text ? sanitizeLine(text) : []),
  );
}
