import type { FaultKind } from '../base/errors/gorgon-error.ts';

export const EXIT = { ok: 0, failed: 1, sync: 2, error: 3 } as const;

export function exitCodeOf(kind: FaultKind | undefined): number {
  return kind === 'sync' ? EXIT.sync : EXIT.error;
}
