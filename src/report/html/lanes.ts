// The timeline's data: one lane for each worker, with a span for each thing that it did.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import {
  piecesOf,
  type Attempt,
  type ListenerPhase,
  type RunSummary,
  type TimedEvent,
} from '../../protocol/events.ts';
import { runKey } from '../verdicts.ts';
import type { Lane, Span } from './model.ts';

interface Track {
  slots: number;
  firstWorkerId?: number;
  changes: [ListenerPhase, atMs: number][];
}

const keyOf = ({ listener, worker, startedMs }: Attempt): string => `${listener}\0${worker}\0${startedMs}`;
const isGone = (phase: ListenerPhase): phase is 'left' | 'out' => phase === 'left' || phase === 'out';

/** Remembers what the summary does not: each listener's phases, and the attempts that gave no result. */
export class Lanes {
  /** By name, which is how attempts know their listener. */
  readonly #tracks = new Map<string, Track>();
  readonly #names = new Map<string, string>();
  /** By `runKey`. */
  readonly #running = new Map<string, [Attempt, file: number]>();
  readonly #lostAtMs = new Map<string, number>();
  #plannedMs = 0;

  apply(event: TimedEvent): void {
    if (event.type === 'planned') this.#plannedMs ||= event.atMs;
    if (event.type === 'listener') {
      const { id, name, slots, firstWorkerId, phase } = event.listener;
      const track = this.#tracks.get(name) ?? { slots, firstWorkerId, changes: [] };
      if (track.changes.at(-1)?.[0] !== phase) track.changes.push([phase, event.atMs]);
      this.#tracks.set(name, track);
      this.#names.set(id, name);
    }
    if (event.type === 'started') {
      const listener = this.#names.get(event.listenerId) ?? event.listenerId;
      this.#running.set(runKey(event), [
        { listener, worker: event.worker, startedMs: event.atMs },
        event.file,
      ]);
    }
    if ('file' in event && event.type !== 'started') this.#running.delete(runKey(event));
    if (event.type === 'retrying' && !event.attempt.result)
      this.#lostAtMs.set(keyOf(event.attempt), event.atMs);
  }

  lanes(summary: RunSummary): Lane[] {
    const work = this.#work(summary);
    const names = [...new Set([...this.#tracks.keys(), ...work.keys()])];
    return names
      .toSorted(new Intl.Collator('en', { numeric: true }).compare)
      .flatMap((name) => this.#lanesOf(name, work.get(name) ?? new Map<number, Span[]>(), summary));
  }

  /** By listener, then by worker. */
  #work({ verdicts, durationMs }: RunSummary): Map<string, Map<number, Span[]>> {
    const work = new Map<string, Map<number, Span[]>>();
    const add = (attempt: Attempt, file: number): void => {
      const { listener, worker, startedMs, result } = attempt;
      const kind = result ? (result.status === 'passed' ? 'passed' : 'failed') : 'unfinished';
      const endMs = result
        ? startedMs + result.durationMs
        : (this.#lostAtMs.get(keyOf(attempt)) ?? durationMs);
      const workers = work.get(listener) ?? new Map<number, Span[]>();
      const spans = workers.get(worker) ?? [];
      spans.push([kind, Math.round(startedMs), Math.round(endMs), file]);
      work.set(listener, workers.set(worker, spans));
    };
    verdicts.forEach(({ attempts }, file) =>
      attempts.flatMap(piecesOf).forEach((attempt) => add(attempt, file)),
    );
    for (const [attempt, file] of this.#running.values()) add(attempt, file);
    return work;
  }

  #lanesOf(name: string, workers: Map<number, Span[]>, { verdicts, durationMs }: RunSummary): Lane[] {
    const { slots = 0, firstWorkerId = 1, changes = [] } = this.#tracks.get(name) ?? {};
    // A slot that got no file has a lane too, unless there were not enough files to go round.
    for (let worker = firstWorkerId; workers.size < Math.min(slots, verdicts.length); worker++) {
      if (!workers.has(worker)) workers.set(worker, []);
    }
    const setUp = changes.flatMap(([phase, atMs], index): Span[] =>
      phase === 'running' || isGone(phase) ? [] : [[phase, atMs, changes[index + 1]?.[1] ?? durationMs]],
    );
    const last = changes.at(-1);
    const present: Lane['present'] = [changes[0]?.[1] ?? 0, last && isGone(last[0]) ? last[1] : durationMs];
    const runningMs = changes.find(([phase]) => phase === 'running')?.[1] ?? Infinity;

    return [...workers]
      .toSorted(([a], [b]) => a - b)
      .map(([worker, unordered]) => {
        const files = unordered.toSorted((a, b) => a[1] - b[1]);
        const firstMs = files[0]?.[1] ?? 0;
        // A worker loads its framework after its listener has begun to run.
        const loading: Span[] = firstMs > runningMs ? [['starting', runningMs, firstMs]] : [];
        // A CI node that followed learns of the plan only at the end.
        const plannedMs = Math.min(this.#plannedMs, files[0]?.[1] ?? Infinity);
        const spans: Span[] = [['planning', 0, plannedMs], ...setUp, ...loading, ...files];
        return { listener: sanitizeLine(name), worker, present, spans };
      });
  }
}
