// Helpers that make DOM elements.
export type Child = Node | string | false | undefined;

/** The only way that the page makes elements. A string becomes a text node, never markup. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (className) element.className = className;
  for (const child of children) if (child) element.append(child);
  return element;
}

export function button(className: string, onClick: () => void, ...children: Child[]): HTMLButtonElement {
  const element = el('button', className, ...children);
  element.addEventListener('click', onClick);
  return element;
}

/** Draws a page of the items at a time, which is what keeps a large run quick. */
export function paged<T>(
  className: string,
  items: T[],
  size: number,
  draw: (item: T, index: number) => Node,
): HTMLElement {
  let shown = 0;
  const more = button('more', () => showMore());
  const list = el('div', className, more);
  function showMore(): void {
    more.before(...items.slice(shown, shown + size).map((item, index) => draw(item, shown + index)));
    shown += size;
    more.textContent = `Show more (${(items.length - shown).toLocaleString('en-US')} left)`;
    if (shown >= items.length) more.remove();
  }
  showMore();
  return list;
}
