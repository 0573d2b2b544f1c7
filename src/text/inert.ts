const ESC = String.fromCodePoint(0x1b);
const BEL = String.fromCodePoint(0x07);

/** Whole sequences for colour and cursor (CSI), or title and link (OSC). Their remains would be noise. */
const SEQUENCES = new RegExp(`${ESC}\\[[0-?]*[ -/]*[@-~]|${ESC}\\][^\\p{Cc}]*(?:${BEL}|${ESC}\\\\)`, 'gu');
const CONTROLS = /(?![\n\t])[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Text that can only be read: newlines and tabs stay, and any other control is removed or spelled out. */
export function inert(text: string): string {
  return text.replace(SEQUENCES, '').replace(/\r\n?/g, '\n').replace(CONTROLS, spell);
}

/** The same for a name, which must not start a line of its own. */
export function inertLine(text: string): string {
  return inert(text).replaceAll('\n', '\\n').replaceAll('\t', '\\t');
}

function spell(control: string): string {
  const hex = control.charCodeAt(0).toString(16);
  return hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u${hex.padStart(4, '0')}`;
}
