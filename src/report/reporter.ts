// A reporter gets a run's events (src/protocol/events.ts) and turns them into output: terminal/, json.ts,
// junit.ts, html/ and github/. verdicts.ts has the totals and failure texts that they share.
//
// To add a report:
// 1. Write a function in this folder that returns a Reporter. `writeAtEnd` does most of it; see json.ts.
// 2. Add its flag in src/cli/flags.ts, and create the reporter from that flag in src/cli/reports.ts.
// 3. Add it to REPORTERS in test/report/contract.test.ts.
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { RunSummary, TimedEvent } from '../protocol/events.ts';

export interface Reporter {
  /** Never waits and never throws: a slow terminal must not hold up the run. */
  handle: (event: TimedEvent) => void;
  /**
   * Called after the `ended` event. Resolves when everything is written; a GorgonError says what could not
   * be.
   */
  close: () => Promise<void>;
  /** Set by a reporter that prints to stdout as it closes, and so must wait for the terminal's last line. */
  closesLast?: boolean;
}

const MAX_WARNINGS = 1000;

export interface ReportWriter {
  /** Such as `the JSON report to out.json`. */
  what: string;
  /** The next step for the user, if writing fails. */
  hint: string;
  write: (summary: RunSummary, warnings: string[]) => Promise<void>;
}

/**
 * A reporter that writes once, when it is closed. It writes however the run ended: even with no summary, an
 * earlier run's green report must not stay in place.
 */
export function writeAtEnd({ what, hint, write }: ReportWriter): Reporter {
  const warnings: string[] = [];
  const error = 'The run ended without a verdict.';
  let summary: RunSummary = { status: 'error', error, verdicts: [], problems: [], durationMs: 0 };
  return {
    handle(event) {
      if (event.type === 'ended') summary = event.summary;
      if (event.type === 'notice' && event.level === 'warning' && warnings.length < MAX_WARNINGS) {
        warnings.push(event.message);
      }
    },
    async close() {
      try {
        await write(summary, warnings);
      } catch (cause) {
        throw new GorgonError(`Cannot write ${what}: ${explain(cause)}`, { hint, cause });
      }
    },
  };
}
