// The script of the HTML report, which runs in a browser. This file lays the page out from header.ts,
// timeline.ts (which draws with chart.ts) and a file-view.ts row for each file, filtered by search.ts.
import { grouped } from '../../../base/text/text.ts';
import { isFailure, statusText } from '../../verdicts.ts';
import type { Page, PageFile } from '../model.ts';
import { button, el, paged } from './dom.ts';
import { fileView } from './file-view.ts';
import { header, nonZeroCounts, WORST_FIRST } from './header.ts';
import { searchOf } from './search.ts';
import { timeline } from './timeline.ts';

/** This many failures start unfolded, and so do the results of a search that finds no more than this. */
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
  const chips = nonZeroCounts(page.totals.files).map(([name, amount]) => {
    const choose = (): void => {
      status = status === name ? undefined : name;
      update();
    };
    return {
      name,
      view: button(`chip ${name}`, choose, statusText(name), el('span', 'dim', grouped(amount))),
    };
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
        el('h2', '', title, el('span', 'dim', grouped(files.length))),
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
