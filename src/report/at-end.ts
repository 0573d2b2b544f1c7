// What the reporters that write once, when the run is over, have in common.
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { RunSummary } from '../protocol/events.ts';
import type { Reporter } from './reporter.ts';

const WARNINGS_KEPT = 1000;

export interface Destination {
  /** Such as `the JSON report to out.json`. */
  what: string;
  hint: string;
  write: (summary: RunSummary, warnings: string[]) => Promise<void>;
}

/** Writes however the run ended: even with no summary, an earlier run's green report must not stay in place. */
export function atEnd({ what, hint, write }: Destination): Reporter {
  const warnings: string[] = [];
  const error = 'The run ended without a verdict.';
  let summary: RunSummary = { status: 'error', error, verdicts: [], problems: [], durationMs: 0 };
  return {
    handle(event) {
      if (event.type === 'ended') summary = event.summary;
      if (event.type === 'notice' && event.level === 'warning' && warnings.length < WARNINGS_KEPT) {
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
