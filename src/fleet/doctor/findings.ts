import { explain } from '../../base/errors/gorgon-error.ts';
import { sanitize, sanitizeLine } from '../../base/text/sanitize.ts';

export interface Finding {
  /** Only `FAIL` makes `doctor` fail. */
  mark: 'ok' | 'busy' | 'warn' | 'FAIL';
  subject: string;
  /** What was found and, on further lines, the advice. */
  text: string;
}

export const ok = (subject: string, text: string): Finding => ({ mark: 'ok', subject, text });
export const warning = (subject: string, text: string): Finding => ({ mark: 'warn', subject, text });
export const failure = (subject: string, cause: unknown): Finding => ({
  mark: 'FAIL',
  subject,
  text: explain(cause),
});

export function findingText({ mark, subject, text }: Finding): string {
  const head = `${mark.padEnd(4)}  ${sanitizeLine(subject).padEnd(9)}  `;
  return `${head}${sanitize(text).replaceAll('\n', `\n${' '.repeat(head.length)}`)}\n`;
}
