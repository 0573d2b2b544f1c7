// The ways people type one value. What is not understood is returned as it came, for the schema to refuse.
import { isAssignment, parseShell, textOf } from '../base/text/shell-words.ts';

export function asNumber(text: string): number | string {
  // 1.200 could be 1.2 or 1200.
  const plain = /^\+?-?\d+(\.\d+)?$/.test(text.trim()) && !/^[1-9]\d{0,2}\.\d{3}$/.test(text.trim());
  return plain ? Number(text) : text;
}

export function asBoolean(text: string): boolean | string {
  if (/^(true|yes|on|1)$/i.test(text.trim())) return true;
  return /^(false|no|off|0)$/i.test(text.trim()) ? false : text;
}

export function asPath(text: string): string {
  return text.trim().replaceAll('\\', '/');
}

/** Beside a `/`, a backslash before a bracket or the like is the glob's own escape: `app/\(main\)/*.ts`. */
export function asGlob(text: string): string {
  return text.includes('/') ? text.trim().replaceAll(/\\(?![()[\]{}!+@|?])/g, '/') : asPath(text);
}

/** `npm ci --silent` as three words; nothing if it would take a shell to run it. */
export function asWords(text: string): string[] | undefined {
  const commands = /[$\\]/.test(text) ? undefined : parseShell(text, {});
  if (!commands || commands.length > 1) return undefined;
  const { words = [], redirections = [] } = commands[0] ?? {};
  if (redirections.length > 0 || isAssignment(words[0]?.source ?? '')) return undefined;
  return words.map(textOf);
}

/** `workerSlots`, `Worker-Slots` and `worker_slots` are one key. */
export function keyForm(key: string): string {
  return key.toLowerCase().replaceAll(/[\s_-]/g, '');
}
