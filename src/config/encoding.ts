// Turns a config file's bytes into text, from UTF-8, UTF-16 or UTF-32 with any line ending.
import { isUtf8 } from 'node:buffer';

export interface DecodedText {
  text: string;
  /** Some bytes were not UTF-8, and each became U+FFFD: a file does not say which code page it is in. */
  lossy: boolean;
}

/** JSON starts with an ASCII character, so zero bytes show the encoding even with no byte-order mark. */
export function decodeText(bytes: Buffer): DecodedText {
  const start = bytes.toString('hex', 0, 4);
  const exact = (text: string): DecodedText => ({ text: normalizeWhitespace(text), lossy: false });
  if (/^(fffe0000|..000000)/.test(start)) return exact(utf32(bytes, true));
  if (start.startsWith('0000')) return exact(utf32(bytes, false));
  if (/^(fffe|..00)/.test(start)) return exact(new TextDecoder('utf-16le').decode(bytes));
  if (/^(feff|00)/.test(start)) return exact(new TextDecoder('utf-16be').decode(bytes));
  return { text: normalizeWhitespace(bytes.toString('utf8')), lossy: !isUtf8(bytes) };
}

function utf32(bytes: Buffer, littleEndian: boolean): string {
  return Array.from({ length: Math.floor(bytes.length / 4) }, (_, index) => {
    const code = littleEndian ? bytes.readUInt32LE(index * 4) : bytes.readUInt32BE(index * 4);
    return String.fromCodePoint(code > 0x10_ff_ff ? 0xff_fd : code);
  }).join('');
}

function normalizeWhitespace(text: string): string {
  const lines = text.replace(/^\uFEFF+/, '').replaceAll(/\r+\n|\r/g, '\n');
  // Text copied from a web page is often indented with no-break spaces. DOS tools end a file with Ctrl-Z.
  const indented = lines.replaceAll(/^[ \t\u00A0]+/gm, (indent) => ' '.repeat(indent.length));
  return indented.endsWith('\u001A') ? indented.slice(0, -1) : indented;
}
