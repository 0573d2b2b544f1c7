import type { FileName, ListenerPhase, ListenerView, TimedEvent } from '../../protocol/events.ts';
import { isFailure, runKey, whySkipped } from '../verdicts.ts';

export interface ListenerState extends ListenerView {
  /** When its phase began. */
  sinceMs: number;
  spentMs: Partial<Record<ListenerPhase, number>>;
  /** The workers that were given a file. */
  workers: Set<number>;
}

export interface RunningFile {
  file: number;
  listenerId: string;
  sinceMs: number;
}

/** How far the run has come. No event costs more than a constant, whatever the number of files. */
export class Progress {
  files: (FileName & { expectedMs?: number })[] = [];
  /** How many runs of files there are to be. */
  total = 0;
  repeats: number | undefined;
  local = false;
  /** The project's own command, once one has begun. */
  command: string | undefined;
  flaky = 0;
  readonly listeners = new Map<string, ListenerState>();
  /** By `runKey`, oldest first. */
  readonly running = new Map<string, RunningFile>();
  /** The listener that began testing first: the run waited for its set-up. */
  first: ListenerState | undefined;

  #done = 0;
  #failed = 0;
  #cached = 0;
  /** The files whose failure has been shown, and is not yet their verdict. */
  readonly #unconfirmed = new Set<number>();
  /** Of the files that have no verdict: the recorded time, and how many have none. */
  #left = { expectedMs: 0, unknown: 0 };
  /** Of the finished files that had a recorded time. */
  #compared = { expectedMs: 0, actualMs: 0 };
  #actualMs = 0;
  #meanExpectedMs: number | undefined;

  get done(): number {
    return this.#done + this.#unconfirmed.size;
  }

  get failed(): number {
    return this.#failed + this.#unconfirmed.size;
  }

  apply(event: TimedEvent): void {
    if (event.type === 'command') this.command = event.command;
    if (event.type === 'planned') this.#plan(event);
    if (event.type === 'listener') this.#see(event.listener, event.atMs);
    if ('file' in event) {
      this.running.delete(runKey(event));
      this.#unconfirmed.delete(event.file);
    }
    if (event.type === 'started') this.#start(event);
    if (event.type === 'unconfirmed') this.#unconfirmed.add(event.file);
    if (event.type === 'repeated' || (event.type === 'verdict' && !event.verdict.repeats))
      this.#finish(event);
  }

  /** Absent while there is nothing to go by. */
  timeLeftMs(nowMs: number): number | undefined {
    let slots = 0;
    for (const listener of this.listeners.values()) if (listener.phase === 'running') slots += listener.slots;
    const ran = this.#done - this.#cached;
    const usualMs = ran > 0 ? this.#actualMs / ran : this.#meanExpectedMs;
    if (usualMs === undefined || slots === 0 || this.running.size === 0) return undefined;

    // Today's machines may be faster or slower than the recorded ones. A second on each side damps the start.
    const pace = (this.#compared.actualMs + 1000) / (this.#compared.expectedMs + 1000);
    let workMs = this.#left.expectedMs * pace + this.#left.unknown * usualMs;
    let longestMs = 0;
    for (const { file, sinceMs } of this.running.values()) {
      const recordedMs = this.files[file]?.expectedMs;
      const expectedMs = recordedMs === undefined ? usualMs : recordedMs * pace;
      const spentMs = Math.min(nowMs - sinceMs, expectedMs);
      workMs -= spentMs;
      longestMs = Math.max(longestMs, expectedMs - spentMs);
    }
    return Math.max(workMs / slots, longestMs);
  }

  #plan({ files, local, repeats }: TimedEvent & { type: 'planned' }): void {
    this.files = [...this.files, ...files];
    this.local = local;
    this.repeats = repeats;
    const each = repeats ?? 1;
    this.total += files.length * each;
    for (const { expectedMs } of files) {
      if (expectedMs === undefined) this.#left.unknown += each;
      else this.#left.expectedMs += expectedMs * each;
    }
    const known = this.total - this.#done - this.#left.unknown;
    if (known > 0) this.#meanExpectedMs = this.#left.expectedMs / known;
  }

  #see(view: ListenerView, atMs: number): void {
    const state = this.listeners.get(view.id) ?? { ...view, sinceMs: atMs, spentMs: {}, workers: new Set() };
    if (state.phase !== view.phase) {
      state.spentMs[state.phase] = (state.spentMs[state.phase] ?? 0) + atMs - state.sinceMs;
      state.sinceMs = atMs;
    }
    this.listeners.set(view.id, Object.assign(state, view, { detail: view.detail }));
  }

  #start(event: TimedEvent & { type: 'started' }): void {
    const { file, listenerId, worker, atMs } = event;
    const listener = this.listeners.get(listenerId);
    listener?.workers.add(worker);
    this.first ??= listener;
    this.running.set(runKey(event), { file, listenerId, sinceMs: atMs });
  }

  #finish({ file, verdict }: TimedEvent & { type: 'verdict' | 'repeated' }): void {
    this.#done++;
    if (isFailure(verdict.status)) this.#failed++;
    if (verdict.status === 'flaky') this.flaky++;
    if (whySkipped(verdict)) this.#cached++;
    else this.#actualMs += verdict.durationMs;

    const expectedMs = this.files[file]?.expectedMs;
    if (expectedMs === undefined) {
      this.#left.unknown--;
      return;
    }
    this.#left.expectedMs -= expectedMs;
    if (whySkipped(verdict)) return;
    this.#compared.expectedMs += expectedMs;
    this.#compared.actualMs += verdict.durationMs;
  }
}
