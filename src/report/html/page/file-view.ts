// One test file's row, which unfolds to its tests, failures and output.
import { plural } from '../../../base/text/text.ts';
import type { FailureRate } from '../../../protocol/events.ts';
import { duration } from '../../terminal/format.ts';
import { colourMessage, linesOf } from '../../terminal/message.ts';
import { rateText, statusText, timesText } from '../../verdicts.ts';
import type { PageFile, PageTest } from '../model.ts';
import { button, el, paged, type Child } from './dom.ts';
import { hasAll } from './search.ts';

const MARKS = { passed: '✓', failed: '×', flaky: '↻', skipped: '–' };

/** A row that opens. What is inside is drawn only then. */
export function fileView(file: PageFile, open: boolean, words: string[]): HTMLElement {
  const slash = file.label.lastIndexOf('/') + 1;
  const row = el(
    'summary',
    '',
    el('span', 'badge', statusText(file.status)),
    el('span', 'path', el('span', 'dim', file.label.slice(0, slash)), file.label.slice(slash)),
    el('span', 'fact wide', file.tests.length > 0 && plural(file.tests.length, 'test')),
    el(
      'span',
      'fact wide',
      file.repeats ? `${file.repeats.failed} of ${file.repeats.runs} failed` : file.where,
    ),
    el('span', 'fact', file.status !== 'not_run' && duration(file.ms)),
  );
  const view = el('details', `file ${file.status}`, row);
  const fill = (): void => {
    if (view.open && view.children.length === 1) view.append(el('div', 'body', ...body(file, words)));
  };
  view.open = open;
  view.addEventListener('toggle', fill);
  fill();
  return view;
}

function body(file: PageFile, words: string[]): Child[] {
  // If the file has earlier attempts, a flaky test's failure is shown with those.
  const showsFailure = ([, status]: PageTest): boolean =>
    status === 'failed' || (status === 'flaky' && file.earlier.length === 0);
  const found = ([name, , , text = '']: PageTest): number =>
    Number(words.length > 0 && hasAll(`${name}\n${text}`.toLowerCase(), words));
  const tests = file.tests.toSorted((a, b) => found(b) - found(a));
  const [failed, others] = [tests.filter(showsFailure), tests.filter((test) => !showsFailure(test))];
  const list = paged('tests', others, 200, (test) => testRow(test, found(test) > 0));
  const folded = el(
    'details',
    'others',
    el('summary', '', plural(others.length, failed.length > 0 ? 'other test' : 'test')),
    list,
  );
  folded.open = others.some(found);
  const causes = (): Child[] => [
    ...file.errors.map(message),
    failed.length > 0 &&
      paged('', failed, 20, (test) => el('div', 'cause', testRow(test, false), test[3] && message(test[3]))),
  ];
  const segments = [
    ...(file.repeats?.tests.length ? [paged('', file.repeats.tests, 20, rateView)] : causes()),
    ...file.earlier.map(message),
    file.output && el('div', '', el('h3', '', 'Output'), el('pre', '', file.output.trimEnd())),
    file.log && el('p', 'dim', `Full log on ${file.where}: ${file.log}`),
    file.reproduce && commandView('Run it alone', file.reproduce),
    file.hint && el('p', '', `Hint: ${file.hint}`),
    file.bisect && commandView('Find the cause', file.bisect),
    others.length > 0 && (file.status !== 'passed' ? folded : list),
  ];
  return segments.some(Boolean) ? segments : [el('p', 'dim', 'It reported no single tests.')];
}

function testRow([name, status, ms]: PageTest, found: boolean): HTMLElement {
  const mark = el('span', 'mark', MARKS[status]);
  mark.title = status;
  const time = el('span', 'fact', ms !== null && duration(ms));
  return el('div', `test ${status}`, mark, el('span', 'name', found ? el('mark', '', name) : name), time);
}

function rateView(rate: FailureRate): HTMLElement {
  const name = el('span', 'name', rate.name ?? 'outside its tests');
  const title = el(
    'div',
    'test failed',
    el('span', 'mark', MARKS.failed),
    name,
    el('span', 'rate', rateText(rate)),
  );
  const failures = paged('', rate.failures, 5, (failure) =>
    el('div', 'times', el('p', 'dim', timesText(failure)), message(failure.message)),
  );
  return el('div', 'cause', title, failures);
}

function commandView(label: string, command: string): HTMLElement {
  const code = el('code', '', command);
  const copy = button('', () => void copyIt(), 'Copy');
  async function copyIt(): Promise<void> {
    try {
      await navigator.clipboard.writeText(command);
      copy.textContent = 'Copied';
    } catch {
      // A page served without TLS has no clipboard.
      getSelection()?.selectAllChildren(code);
    }
  }
  return el('div', 'command', el('span', 'dim', label), code, copy);
}

/** Coloured as in the terminal. Sanitized text has no NUL, so NULs can set the colours' names apart. */
export function message(text: string): HTMLElement {
  const as = (colour: string) => (segment: string) => `\0${colour}\0${segment}\0`;
  const paint = { red: as('red'), green: as('green'), dim: as('dim'), bold: as('bold') };
  const pieces = colourMessage(paint, linesOf(text)).join('\n').split('\0');
  const block = el('pre', '');
  pieces.forEach((piece, index) => {
    if (index % 3 === 0) block.append(piece);
    if (index % 3 === 2) block.append(el('span', pieces[index - 1] ?? '', piece));
  });
  return block;
}
