import { fstatSync } from 'node:fs';
import { sanitize } from '../text/sanitize.ts';

/** Syslog's numbers, which the journal takes from the start of a line. */
const PRIORITIES: Record<string, number> = { fatal: 2, error: 3, warn: 4, info: 6 };
const DEBUG = 7;

/** The variable alone proves nothing: a terminal or a CI agent started by systemd passes it on. */
export function isJournal(journalStream: string | undefined): boolean {
  const { dev, ino } = fstatSync(1, { bigint: true });
  return journalStream === `${dev}:${ino}`;
}

/** A JSON log line as plain words. The journal adds the time and the process id itself. */
export function journalLines(json: string): string {
  const { level, msg, time: _time, pid: _pid, ...fields } = JSON.parse(json) as Record<string, unknown>;
  const pairs = Object.entries(fields).map(([name, value]) => {
    const isWord = typeof value === 'string' && /^[^\s"]+$/.test(value);
    return `${name}=${isWord ? value : JSON.stringify(value)}`;
  });
  const lines = sanitize([String(msg), ...pairs].join(' ')).split('\n');
  return lines.map((line) => `<${PRIORITIES[String(level)] ?? DEBUG}>${line}\n`).join('');
}
