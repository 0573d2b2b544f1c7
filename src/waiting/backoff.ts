const FIRST_MS = 200;
const LONGEST_MS = 4000;

/** Doubles with each failure. The jitter keeps a fleet from coming back all at once. */
export function backoff(failures: number): number {
  return Math.min(FIRST_MS * 2 ** failures, LONGEST_MS) * (0.5 + Math.random() / 2);
}
