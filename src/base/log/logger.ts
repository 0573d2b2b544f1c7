// Logs. A listener's goes to stdout, the journal or a file; a run's to a file in .gorgon/.
import pino from 'pino';
import { ignore } from '../async/async.ts';
import { boundedFile } from './bounded-file.ts';
import { journalLines } from './journal.ts';

export type LogLevel = 'debug' | 'info' | 'warn' | 'error';
export type Logger = Record<LogLevel, (fields: object, message: string) => void>;

export const NO_LOG: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** Lines that stdout can't take wait in memory up to this size and are then dropped. */
const BUFFER_BYTES = 1024 * 1024;

/** Writes JSON lines, or plain words when stdout is the journal. Throws if the file cannot be written. */
export function openLog(file: string | undefined, level: string, journal = false): Logger {
  const formatters = { level: (label: string): object => ({ level: label }) };
  return pino(
    { level, formatters, base: { pid: process.pid }, timestamp: pino.stdTimeFunctions.isoTime },
    { write: file === undefined ? standardOutput(journal) : boundedFile(file) },
  );
}

function standardOutput(journal: boolean): (line: string) => void {
  const destination = pino.destination({ dest: 1, sync: true, maxLength: BUFFER_BYTES });
  // There is nowhere left to report that the log can't be written, and the work matters more.
  destination.on('error', ignore);
  return (line) => void destination.write(journal ? journalLines(line) : line);
}

/** A log that is a convenience: a run goes on without it. */
export function openRunLog(file: string, level: LogLevel): Logger {
  try {
    return openLog(file, level);
  } catch {
    return NO_LOG;
  }
}
