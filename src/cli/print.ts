import { writeSync } from 'node:fs';
import { inspect } from 'node:util';
import { ignore } from '../base/async/async.ts';
import { explain } from '../base/errors/gorgon-error.ts';
import { sanitize, sanitizeLine } from '../base/text/sanitize.ts';

/** Resolves when the text is out, or when nobody is reading any more. */
export function print(text: string): Promise<void> {
  // A closed pipe, as after `| head`, is no failure of the command.
  const stdout = process.stdout.off('error', ignore).on('error', ignore);
  return new Promise((resolve) => stdout.write(text, () => resolve()));
}

function printToStderr(text: string): void {
  try {
    writeSync(process.stderr.fd, `${sanitize(text)}\n`);
  } catch {
    // Nobody is reading.
  }
}

export function printNotice(level: 'info' | 'warning', message: string): void {
  printToStderr(level === 'warning' ? `warning: ${message}` : message);
}

export function printError(error: unknown): void {
  printToStderr(`error: ${typeof error === 'string' ? error : explain(error)}`);
}

export function printBug(error: unknown): void {
  printToStderr(
    `error: Gorgon has hit a bug of its own. Please report it with this text:\n${inspect(error)}`,
  );
}

/** Aligned columns, with the cells made safe for a terminal. */
export function table(heads: string[], cells: string[][]): string {
  const rows = [heads, ...cells.map((row) => row.map((cell) => sanitizeLine(cell)))];
  const widths = heads.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const line = (row: string[]): string =>
    row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ');
  return rows.map((row) => `${line(row).trimEnd()}\n`).join('');
}
