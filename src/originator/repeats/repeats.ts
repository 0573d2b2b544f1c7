// `--repeat`: the ledger gets the plan's files several times over, and knows each as a file of its own. This
// turns its events and verdicts back into those of the plan's files, with the rates of rates.ts.
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { LIMITS } from '../../base/limits.ts';
import { plural } from '../../base/text/text.ts';
import type { RunEvent, RunSummary, Verdict } from '../../protocol/events.ts';
import { withoutOutput } from '../ledger/verdict.ts';
import type { PlannedFile } from '../plan/plan.ts';
import { foldRepeats } from './rates.ts';

export class Repeats {
  /** What the ledger is given. */
  readonly files: PlannedFile[];
  readonly #count: number;
  /** For each of the plan's files, the verdicts so far. */
  readonly #ended: Verdict[][];

  constructor(files: PlannedFile[], count: number) {
    if (files.length * count > LIMITS.filesInJob)
      throw new GorgonError(
        `${plural(count, 'repeat')} of ${plural(files.length, 'file')} are too many; a job holds at most ${plural(LIMITS.filesInJob, 'run')}.`,
        {
          hint: `Name fewer files, or give --repeat ${Math.floor(LIMITS.filesInJob / files.length)} or less.`,
        },
      );
    this.files = Array.from({ length: count }, () => files).flat();
    this.#count = count;
    this.#ended = files.map(() => []);
  }

  eventsFor(event: RunEvent): RunEvent[] {
    if (!('file' in event)) return [event];
    const [file, repeat] = [event.file % this.#ended.length, Math.floor(event.file / this.#ended.length)];
    if (!('verdict' in event)) return [{ ...event, file, repeat }];
    const { verdict } = event;
    const ended = this.#ended[file] ?? [];
    ended.push(verdict.status === 'passed' ? withoutOutput(verdict) : verdict);
    const repeated: RunEvent = { type: 'repeated', file, repeat, verdict };
    if (ended.length < this.#count) return [repeated];
    return [
      repeated,
      ...foldRepeats(ended.splice(0)).map((all): RunEvent => ({ type: 'verdict', file, verdict: all })),
    ];
  }

  fold(summary: RunSummary): RunSummary {
    const byFile = this.#ended.map((): Verdict[] => []);
    for (const [index, verdict] of summary.verdicts.entries()) byFile[index % byFile.length]?.push(verdict);
    return { ...summary, verdicts: byFile.flatMap(foldRepeats) };
  }
}
