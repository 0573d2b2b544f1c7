// Keeps users' text as plain text in a terminal, in XML or HTML, and in a shell command.
const ESC = String.fromCodePoint(0x1b);
const BEL = String.fromCodePoint(0x07);

/** Whole sequences for colour and cursor (CSI), or title and link (OSC). Their remains would be noise. */
const SEQUENCES = new RegExp(`${ESC}\\[[0-?]*[ -/]*[@-~]|${ESC}\\][^\\p{Cc}]*(?:${BEL}|${ESC}\\\\)`, 'gu');
const CONTROLS = /(?![\n\t])[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Makes text safe to print. Newlines and tabs stay, and any other control is removed or spelled out. */
export function sanitize(text: string): string {
  return text.replace(SEQUENCES, '').replace(/\r\n?/g, '\n').replace(CONTROLS, spell);
}

/** Sanitizes a name, which must not start a line of its own. */
export function sanitizeLine(text: string): string {
  return sanitize(text).replaceAll('\n', '\\n').replaceAll('\t', '\\t');
}

function spell(control: string): string {
  const hex = control.charCodeAt(0).toString(16);
  return hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u${hex.padStart(4, '0')}`;
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** Text for an element of XML or HTML. XML has no way at all to write U+FFFE and U+FFFF. */
export function markupText(text: string): string {
  return sanitize(text).replace(/[&<>"\uFFFE\uFFFF]/g, (character) => ENTITIES[character] ?? '\uFFFD');
}

/** Markup text on one line: for an attribute, or for HTML inside Markdown, which an empty line would end. */
export function markupLine(text: string): string {
  return markupText(text).replaceAll('\n', '&#10;').replaceAll('\t', '&#9;');
}

/** A command for a person to paste into a shell. Returns nothing if sanitizing would change what it runs. */
export function shellLine(
  words: string[],
  asTyped?: (word: string) => string | undefined,
): string | undefined {
  const line = words
    .map((word) => asTyped?.(word) ?? shellQuote(word))
    .filter(Boolean)
    .join(' ');
  return sanitizeLine(line) === line ? line : undefined;
}

export function shellQuote(word: string): string {
  return /^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

/** A path that no command takes for an option. */
export const asOperand = (path: string): string => (/^[-+@!]/.test(path) ? `./${path}` : path);
