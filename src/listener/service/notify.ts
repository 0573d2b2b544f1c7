// Node has no Unix datagram sockets, so systemd's own `systemd-notify` carries the messages. Without
// privileges it sends under its own process id, which is why the unit has NotifyAccess=all. Since
// systemd 246 it stays until the message is read, so the message is credited to the right unit.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { repeat } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import type { Logger } from '../../base/log/logger.ts';
import { sanitizeLine } from '../../base/text/sanitize.ts';
import type { ListenerStatus } from './status.ts';
import type { Supervision } from './supervision.ts';

const CHECK_MS = 2000;
const SEND_MS = 10_000;
/** A beat may then be lost and the next still be in time. */
const BEATS_PER_WATCHDOG = 4;
/** Asked for again and again while files finish, since a job may set any timeout for them. */
const STOP_EXTENSION_MS = 120_000;
const STATUS_CHARS = 500;

/** Tells systemd that the listener is ready, with or without its broker, then how it is and that it lives. */
export function notifySystemd(
  { notifySocket, watchdogMs = Infinity }: Supervision,
  status: ListenerStatus,
  logger: Logger,
  signal: AbortSignal,
): void {
  if (!notifySocket) return;
  const env = { PATH: process.env.PATH, NOTIFY_SOCKET: notifySocket };
  const beatMs = Math.min(watchdogMs, STOP_EXTENSION_MS) / BEATS_PER_WATCHDOG;
  let told: { line: string; atMs: number } | undefined;
  let [sending, failing] = [false, false];

  async function notify(): Promise<void> {
    const line = sanitizeLine(status.summary).slice(0, STATUS_CHARS);
    const atMs = performance.now();
    if (sending || signal.aborted || (told?.line === line && atMs - told.atMs < beatMs)) return;
    const fields = [`STATUS=${line}`];
    if (!told) fields.push('READY=1');
    if (watchdogMs < Infinity) fields.push('WATCHDOG=1');
    if (status.phase === 'stopping')
      fields.push('STOPPING=1', `EXTEND_TIMEOUT_USEC=${STOP_EXTENSION_MS * 1000}`);
    sending = true;
    try {
      await promisify(execFile)('systemd-notify', fields, { env, timeout: SEND_MS, signal });
      [told, failing] = [{ line, atMs }, false];
    } catch (error) {
      if (!failing && !signal.aborted) logger.error({ reason: explain(error) }, 'cannot notify systemd');
      failing = true;
    }
    sending = false;
    if (!failing && line !== sanitizeLine(status.summary).slice(0, STATUS_CHARS)) await notify();
  }

  status.watch(() => void notify());
  repeat(Math.min(CHECK_MS, beatMs / 2), signal, () => void notify());
  void notify();
}
