import { isJournal } from '../../base/log/journal.ts';

/** Set for the listener that `listen --daemon` supervises. */
export const DAEMON_VARIABLE = 'GORGON_DAEMON';

/** A listener exits with this after an upgrade, so that its supervisor starts the new version. */
export const RESTART_EXIT_CODE = 75;

/** What supervises this listener, as its environment tells. */
export interface Supervision {
  notifySocket: string | undefined;
  watchdogMs: number | undefined;
  journal: boolean;
  daemon: boolean;
}

/** Removes the variables too: a test that saw them would take itself for the service. */
export function takeSupervision(env: NodeJS.ProcessEnv): Supervision {
  const take = (name: string): string | undefined => {
    const value = env[name];
    delete env[name];
    return value || undefined;
  };
  const watchdogMs = Number(take('WATCHDOG_USEC')) / 1000;
  const watched = Number(take('WATCHDOG_PID') ?? process.pid);
  return {
    notifySocket: take('NOTIFY_SOCKET'),
    watchdogMs: watchdogMs > 0 && watched === process.pid ? watchdogMs : undefined,
    journal: isJournal(take('JOURNAL_STREAM')),
    daemon: take(DAEMON_VARIABLE) !== undefined,
  };
}
