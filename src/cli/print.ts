import { writeSync } from 'node:fs';
import { inspect } from 'node:util';
import { explain } from '../errors/gorgon-error.ts';
import { inert } from '../text/inert.ts';
import { ignore } from '../waiting/waiting.ts';

/** Resolves when the text is out, or when nobody is reading any more. */
export function print(text: string): Promise<void> {
  const stdout = process.stdout.off('error', ignore).on('error', ignore);
  return new Promise((resolve) => stdout.write(text, () => resolve()));
}

function printAside(text: string): void {
  try {
    writeSync(process.stderr.fd, `${inert(text)}\n`);
  } catch {
    // Nobody is reading.
  }
}

export function printNotice(level: 'info' | 'warning', message: string): void {
  printAside(level === 'warning' ? `warning: ${message}` : message);
}

export function printError(error: unknown): void {
  printAside(`error: ${typeof error === 'string' ? error : explain(error)}`);
}

export function printBug(error: unknown): void {
  printAside(`error: Gorgon has hit a bug of its own. Please report it with this text:\n${inspect(error)}`);
}
