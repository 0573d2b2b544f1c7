import { constants } from 'node:os';
import type { FaultKind } from '../errors/gorgon-error.ts';

export const EXIT = { ok: 0, failed: 1, sync: 2, error: 3 } as const;

export function exitCodeOf(kind: FaultKind | undefined): number {
  return kind === 'sync' ? EXIT.sync : EXIT.error;
}

/** As a shell reports it: 130 for SIGINT, 143 for SIGTERM. */
export function exitCodeAfter(signal: NodeJS.Signals): number {
  return 128 + constants.signals[signal];
}
