import { renameSync, statSync } from 'node:fs';
import pino from 'pino';
import { ignore } from '../waiting/waiting.ts';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';
export type Logger = Record<LogLevel, (fields: object, message: string) => void>;

/** Lines that can't be written, as on a full disk, wait in memory up to this size and are then dropped. */
const BUFFER_BYTES = 1024 * 1024;
const ROTATE_AT_BYTES = 4 * 1024 * 1024;

/** JSON lines, to a file or stdout. Throws when the file cannot be opened. */
export function openLog(file: string | undefined, level: string): Logger {
  const destination = pino.destination({ dest: file ?? 1, sync: true, mkdir: true, maxLength: BUFFER_BYTES });
  destination.on('error', ignore);
  const formatters = { level: (label: string): object => ({ level: label }) };
  return pino(
    { level, formatters, base: { pid: process.pid }, timestamp: pino.stdTimeFunctions.isoTime },
    destination,
  );
}

/** A log that is a convenience: it keeps one older file, and a run goes on without it. */
export function openRunLog(file: string, level: LogLevel): Logger {
  try {
    if ((statSync(file, { throwIfNoEntry: false })?.size ?? 0) > ROTATE_AT_BYTES)
      renameSync(file, `${file}.1`);
    return openLog(file, level);
  } catch {
    return { debug: ignore, info: ignore, warn: ignore, error: ignore };
  }
}
