// The script of the HTML report. It runs in a browser.
import { count } from '../../terminal/format.ts';
import { isFailure } from '../../totals.ts';
import type { Page, PageFile } from '../model.ts';
import { button, el, paged, wordsOf } from './dom.ts';
import { fileView } from './file-view.ts';
import { header, present, WORST_FIRST } from './header.ts';
import { searchOf } from './search.ts';
import { timeline } from './timeline.ts';

/** How many failures start open, and how few results of a search do. */
const OPEN = 5;

function show(page: Page): void {
  const rank = ({ status }: PageFile): number => WORST_FIRST.indexOf(status);
  const search = searchOf(page.files.toSorted((a, b) => rank(a) - rank(b) || b.ms - a.ms));
  const [failures, picked, others] = [
    el('section', 'failures'),
    el('section', 'picked'),
    el('section', 'files'),
  ];
  const chart = timeline(page, (file) => {
    picked.replaceChildren(el('div', 'card', fileView(file, true, [])));
    picked.scrollIntoView({ block: 'nearest' });
  });

  const box = el('input', '');
  box.type = 'search';
  box.placeholder = box.ariaLabel = 'Search files, tests and failures';
  box.addEventListener('input', update);
  let status: string | undefined;
  const chips = present(page.totals.files).map(([name, amount]) => {
    const choose = (): void => {
      status = status === name ? undefined : name;
      update();
    };
    return { name, view: button(`chip ${name}`, choose, wordsOf(name), el('span', 'dim', count(amount))) };
  });

  function update(): void {
    const words = box.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = search({ words, status });
    const fill = (
      section: HTMLElement,
      title: string,
      files: PageFile[],
      size: number,
      open: number,
    ): void => {
      section.replaceChildren();
      if (files.length === 0) return;
      section.append(
        el('h2', '', title, el('span', 'dim', count(files.length))),
        paged('card', files, size, (file, index) => fileView(file, index < open, words)),
      );
    };
    const failed = found.filter((file) => isFailure(file.status));
    const rest = found.filter((file) => !isFailure(file.status));
    const few = words.length > 0 && found.length <= OPEN;
    fill(failures, 'Failures', failed, 25, OPEN);
    fill(others, failed.length > 0 ? 'Other files' : 'Files', rest, 100, few ? OPEN : 0);
    if (found.length === 0) failures.append(el('p', 'card empty dim', 'No file matches.'));
    for (const { name, view } of chips) view.ariaPressed = String(name === status);
    picked.replaceChildren();
    chart.highlight(found);
  }

  document.body.append(header(page));
  if (page.files.length === 0) return;
  const tools = el('nav', '', box, ...chips.map(({ view }) => view));
  document.body.append(tools, el('main', '', failures, page.lanes.length > 0 && chart.view, picked, others));
  document.addEventListener('keydown', (event) => {
    if (event.key !== '/' || event.target === box) return;
    event.preventDefault();
    box.focus();
  });
  update();
}

show(JSON.parse(document.querySelector('#run')?.textContent ?? '') as Page);
