// A ledger as its job begins.
import type { FileName } from '../../protocol/events.ts';
import type { LockRule, Rules } from './rules.ts';
import { filesInRound, type FileEntry, type Hold, type Ledger, type Lock } from './state.ts';

export function newEntry(name: FileName, index: number): FileEntry {
  return {
    index,
    name,
    place: { at: 'waiting' },
    attempt: 0,
    history: [],
    failures: [],
    crashCount: 0,
    drops: 0,
  };
}

export function createLedger(names: FileName[], rules: Rules): Ledger {
  const files = names.map(newEntry);
  const locks = new Map<LockRule, Lock>();
  for (const file of rules.locks ? files : []) {
    file.locks = rules.locks?.get(file.index % filesInRound(files.length, rules))?.locks.map((rule) => {
      const lock = locks.get(rule) ?? { ...rule, id: locks.size, holds: new Set<Hold>() };
      locks.set(rule, lock);
      return lock;
    });
  }
  return {
    rules,
    files,
    planned: files.length,
    fresh: rules.cut || rules.loadOrders?.size || rules.locks ? undefined : files,
    exact: false,
    listeners: new Map(),
    nowMs: 0,
    atMs: 0,
    nextFresh: 0,
    again: [],
    lockLines: new Map(),
    stage: { index: 0 },
    counts: {
      waiting: names.length,
      queue: 0,
      held: 0,
      running: 0,
      unconfirmed: 0,
      split: 0,
      ended: 0,
      settled: 0,
    },
    queueStalledMs: 0,
    noListenersMs: 0,
    suspects: new Map(),
    evictions: [],
    problems: new Map(),
    notices: new Set(),
    notes: new Map(),
    closed: false,
    out: [],
  };
}
