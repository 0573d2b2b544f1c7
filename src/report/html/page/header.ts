// The top of the page: the run's status, totals, errors and warnings.
import { grouped, plural } from '../../../base/text/text.ts';
import { DOT, duration } from '../../terminal/format.ts';
import { statusText } from '../../verdicts.ts';
import type { Page } from '../model.ts';
import { el, paged } from './dom.ts';
import { message } from './file-view.ts';

const TITLES = { passed: 'Passed', failed: 'Failed', error: 'No verdict', cancelled: 'Cancelled' };
export const WORST_FIRST = ['failed', 'crashed', 'timed_out', 'not_run', 'flaky', 'passed', 'skipped'];

export function nonZeroCounts(counts: Record<string, number>): [status: string, amount: number][] {
  return WORST_FIRST.flatMap((status): [string, number][] =>
    counts[status] ? [[status, counts[status]]] : [],
  );
}

export function header(page: Page): HTMLElement {
  const listeners = new Set(page.lanes.map(({ listener }) => listener)).size;
  const when = new Date(page.endedAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' });
  const about = ['Gorgon', page.runners.join(', '), when].filter(Boolean).join(DOT);
  let workMs = 0;
  for (const { spans } of page.lanes)
    for (const [, from, to, file] of spans) if (file !== undefined) workMs += to - from;
  const fleet = `${plural(page.lanes.length, 'slot')}${listeners > 1 ? `, ${plural(listeners, 'listener')}` : ''}`;
  const work = el('p', 'dim', workMs > 0 && `${duration(workMs)} of tests on ${fleet}`);
  return el(
    'header',
    '',
    el('div', 'title', el('h1', page.status, TITLES[page.status]), el('p', 'dim', about)),
    el(
      'div',
      'tiles',
      tally('Files', page.totals.files),
      tally('Tests', page.totals.tests),
      el('div', 'tile', el('h3', '', 'Time'), el('b', '', duration(page.ms)), work),
    ),
    page.errors.length > 0 && paged('errors', page.errors, 10, message),
    ...page.notes.map((note) => el('p', 'dim', note)),
    page.warnings.length > 0 &&
      el(
        'details',
        'others',
        el('summary', '', plural(page.warnings.length, 'warning')),
        el('pre', '', page.warnings.join('\n')),
      ),
  );
}

function tally(title: string, counts: Record<string, number>): HTMLElement {
  const segments = nonZeroCounts(counts);
  const total = segments.reduce((sum, [, amount]) => sum + amount, 0);
  const shares = segments.map(([status, amount]) => {
    const share = el('i', status);
    share.style.flexGrow = String(amount);
    return share;
  });
  const words = segments.map(([status, amount]) =>
    el('span', status, `${grouped(amount)} ${statusText(status)}`),
  );
  if (counts.cached) words.push(el('span', 'dim', `${grouped(counts.cached)} cached`));
  const top = [el('h3', '', title), el('b', '', grouped(total))];
  return el('div', 'tile', ...top, el('p', 'counts', ...words), el('div', 'shares', ...shares));
}
