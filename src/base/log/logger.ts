import pino from 'pino';
import { ignore } from '../async/async.ts';
import { boundedFile } from './bounded-file.ts';
import { journalLines } from './journal.ts';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';
export type Logger = Record<LogLevel, (fields: object, message: string) => void>;

/** Lines that stdout can't take wait in memory up to this size and are then dropped. */
const BUFFER_BYTES = 1024 * 1024;

/** JSON lines, to a bounded file or stdout; words, when stdout is the journal. Throws for a bad file. */
export function openLog(file: string | undefined, level: string, journal = false): Logger {
  const formatters = { level: (label: string): object => ({ level: label }) };
  return pino(
    { level, formatters, base: { pid: process.pid }, timestamp: pino.stdTimeFunctions.isoTime },
    { write: file === undefined ? standardOutput(journal) : boundedFile(file) },
  );
}

function standardOutput(journal: boolean): (line: string) => void {
  const destination = pino.destination({ dest: 1, sync: true, maxLength: BUFFER_BYTES });
  destination.on('error', ignore);
  return (line) => void destination.write(journal ? journalLines(line) : line);
}

/** A log that is a convenience: a run goes on without it. */
export function openRunLog(file: string, level: LogLevel): Logger {
  try {
    return openLog(file, level);
  } catch {
    return { debug: ignore, info: ignore, warn: ignore, error: ignore };
  }
}
