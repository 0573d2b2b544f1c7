import type { TimedEvent } from '../protocol/events.ts';

export interface Reporter {
  /** Never waits and never throws: a slow terminal must not hold up the run. */
  handle: (event: TimedEvent) => void;
  /** After `ended`. Resolves when everything is written; a GorgonError says what could not be. */
  close: () => Promise<void>;
  /** It prints to stdout as it closes, so it must wait for the terminal's last line. */
  closesLast?: boolean;
}
