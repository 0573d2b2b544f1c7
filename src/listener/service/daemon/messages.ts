// Between `listen --daemon`, its supervisor and the listener. A supervisor outlives upgrades, so what
// a listener sends it must never change form.
import { ignore } from '../../../base/async/async.ts';
import type { ListenerStatus } from '../status.ts';

export interface DaemonRequest {
  /** Node's arguments for the listener. */
  args: string[];
  pidfile: string;
  logFile: string;
}

export type Up = { type: 'up'; listening: boolean; summary: string };
export type Outcome = Up | { type: 'failed'; reason: string };

/** A broker may let the listener in and then never answer it. */
const CONNECTING_MS = 15_000;

/** The listener's side: says that it is up once it knows of its broker, and stops if left unsupervised. */
export function reportToSupervisor(status: ListenerStatus): void {
  const report = (): void => {
    const up: Up = { type: 'up', listening: status.hasBroker, summary: status.summary };
    // A supervisor that has gone is noticed below, by its disconnect.
    if (process.connected) process.send?.(up, ignore);
  };
  const reportIfKnown = (): void => {
    if (status.phase !== 'connecting') report();
  };
  status.watch(reportIfKnown);
  reportIfKnown();
  setTimeout(report, CONNECTING_MS).unref();
  const leave = (): void => {
    if (status.phase !== 'stopping') process.kill(process.pid, 'SIGTERM');
  };
  if (process.connected) process.once('disconnect', leave);
  else leave();
}
