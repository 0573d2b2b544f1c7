// What `gorgon bisect` tells its reporter. These stay in one process.
import type { FileName, Verdict } from './events.ts';

export interface Count {
  failed: number;
  runs: number;
}

/** `within` counts the runs under the cause, and `without` those that it was compared with. */
export interface Evidence {
  within: Count;
  without: Count;
}

export type Cause =
  | { kind: 'alone'; count: Count }
  | { kind: 'chance'; count: Count }
  /** `isLoaded`: the files need not run first, since it is enough that the framework loads them. */
  | ({ kind: 'after'; files: FileName[]; isLoaded: boolean } & Evidence)
  | ({ kind: 'needs'; files: FileName[] } & Evidence)
  /** The other file starts `offsetMs` after this one, or before it. */
  | ({ kind: 'beside'; file: FileName; offsetMs: number; scope: 'listener' | 'cluster' } & Evidence)
  /** `differences` are those of the first of `failsOn` from `passesOn`. */
  | ({ kind: 'listener'; failsOn: string[]; passesOn: string; differences: Difference[] } & Evidence)
  /** It fails by its worker's number. */
  | ({ kind: 'worker'; worker: number } & Evidence)
  /** `besideItself`: it failed only while other copies of it ran. */
  | { kind: 'none'; count: Count; besideItself?: Count };

/** Such as `node`, `20.1.0`, `22.3.0`. */
export type Difference = [what: string, failing: string, passing: string];

export interface Finding {
  file: FileName;
  cause: Cause;
  /** The last run of it that failed. */
  failure?: Verdict;
  /** The listener that it was tried on, unless that is this machine. */
  listener?: string;
}

export type BisectEvent =
  | { type: 'begun'; file: FileName; failedOn?: { listener: string; worker: number }; slots: number }
  /** A round that confirms has no number. */
  | { type: 'round'; number?: number; title: string; files: number }
  | { type: 'file-ended' }
  | { type: 'round-ended'; count: Count };
