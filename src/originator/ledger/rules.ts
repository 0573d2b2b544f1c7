// What a ledger is told of its job.
import type { Part } from '../../protocol/job.ts';

export interface Rules {
  retries: number;
  retryDelayMs: number;
  failFast: boolean;
  failOnFlaky?: boolean;
  /** The suites that fail when none of their files has a test. */
  needTests?: { name: string; files: number[] }[];
  /** The most attempts that are out at once. */
  maxOpen: number;
  /** How long to go on with no listener. */
  waitMs: number;
  /** How long listeners have to answer before the failure of all who did ends the run. */
  answerWaitMs: number;
  /** The tags that a listener must have to join. */
  tags: string[];
  /** A local run has one listener, which needs no name. */
  local: boolean;
  /** The parts to cut files into, by index, for a run on this many slots. */
  cut?: (slots: number) => Map<number, Part[]>;
  /** For each suite that is loaded whole: its files, in the order that the framework loads them. */
  loadOrders?: Map<number, number[]>;
  /** The locks that files need, by index. `isSerial`: its suite asks for one file at a time, in order. */
  locks?: Map<number, { locks: LockRule[]; isSerial: boolean }>;
  /** The ledger's files are the plan's, this many times over. `loadOrders` names the first of each. */
  repeats?: number;
  /** Says where and when each file runs, in place of the queue. */
  stages?: Stage[];
}

export interface LockRule {
  max: number;
  scope: 'listener' | 'cluster';
}

/** Lanes that start together, once the stage before has ended. */
export type Stage = Lane[];

/** Files that one new worker runs in turn. */
export interface Lane {
  files: number[];
  /** Without it, `slot` counts through the slots of all listeners. */
  listener?: string;
  /** Counted from 0. */
  slot: number;
  /** In place of `slot`, if the listener has a worker of this number. */
  workerId?: number;
  /** It starts this long after all such lanes of its listener have their workers. */
  delayMs?: number;
}
