import { inert } from './inert.ts';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** Text for an element of XML or HTML. XML has no way at all to write U+FFFE and U+FFFF. */
export function markupText(text: string): string {
  return inert(text).replace(/[&<>"\uFFFE\uFFFF]/g, (character) => ENTITIES[character] ?? '\uFFFD');
}

/** The same on one line: for an attribute, or for HTML inside Markdown, which an empty line would end. */
export function markupLine(text: string): string {
  return markupText(text).replaceAll('\n', '&#10;').replaceAll('\t', '&#9;');
}
