// The originator's log, in .gorgon/. It is opened a moment into the run, so that loading pino does not hold up
// the first worker.
import { pause } from '../base/async/async.ts';
import type { Logger, LogLevel } from '../base/log/logger.ts';

const DELAY_MS = 40;

/** Lines wait until the log is open. `flush` opens it at once. */
export function openLogSoon(file: string, level: LogLevel): Logger & { flush: () => Promise<void> } {
  const waiting: [LogLevel, object, string][] = [];
  const now = new AbortController();
  let logger: Logger | undefined;
  const opened = pause(DELAY_MS, now.signal).then(async () => {
    logger = (await import('../base/log/logger.ts')).openRunLog(file, level);
    for (const [own, fields, message] of waiting.splice(0)) logger[own](fields, message);
  });
  const at = (own: LogLevel) => (fields: object, message: string) =>
    logger ? logger[own](fields, message) : void waiting.push([own, fields, message]);
  const flush = (): Promise<void> => (now.abort(), opened);
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error'), flush };
}
