import fc from 'fast-check';
import { step, summarise } from '../../../src/originator/ledger/ledger.ts';
import { createLedger } from '../../../src/originator/ledger/create.ts';

const RULES = {
  retries: 0,
  retryDelayMs: 0,
  failFast: false,
  maxOpen: Infinity,
  waitMs: 15_000,
  answerWaitMs: 2000,
  local: false,
  tags: [],
};

export const results = {
  passed: {
    status: 'passed',
    durationMs: 1,
    tests: [{ name: 't', status: 'passed' }],
    errors: [],
    output: '',
  },
  failed: {
    status: 'failed',
    durationMs: 1,
    tests: [{ name: 't', status: 'failed', message: 'no' }],
    errors: [],
    output: '',
  },
  crashed: { status: 'crashed', durationMs: 1, tests: [], errors: ['gone'], output: '' },
  unloadable: {
    status: 'failed',
    durationMs: 1,
    tests: [],
    errors: ['cannot load'],
    output: '',
    noRetry: 'load-error',
  },
};

/** A file whose one test failed with this message. */
export const failing = (message) => ({
  ...results.failed,
  tests: [{ name: 't', status: 'failed', message }],
});

/** `rules.locks`, from a list of `{ files, max, scope }`. */
export function lockRules(locks) {
  const needs = new Map();
  for (const { files, max = 1, scope = 'listener' } of locks) {
    const rule = { max, scope };
    for (const file of files)
      needs.set(file, { locks: [...(needs.get(file)?.locks ?? []), rule], isSerial: false });
  }
  return needs;
}

/** Any `rules.locks` for this many files. */
export function locksOver(fileCount) {
  const lock = fc.record({
    files: fc.uniqueArray(fc.nat(fileCount - 1), { minLength: 1 }),
    max: fc.constantFrom(1, 1, 2),
    scope: fc.constantFrom('listener', 'cluster'),
  });
  return fc.array(lock, { minLength: 1, maxLength: 3 }).map(lockRules);
}

/** A ledger that has begun, and all the commands that it has given. */
export function ledgerOf(fileCount, rules = {}) {
  const names = Array.from({ length: fileCount }, (_, index) => ({ path: `f${index}` }));
  const state = createLedger(names, { ...RULES, ...rules });
  const commands = [];
  const feed = (event) => {
    const given = step(state, { atMs: state.nowMs, ...event });
    commands.push(...given);
    return given;
  };
  feed({ type: 'begin' });
  const status = (listener, open = [], hungry = false) =>
    feed({ type: 'status', listener, open, hungry, slots: state.listeners.get(listener).slots });
  return {
    state,
    commands,
    feed,
    status,
    join(listener, slots = 1) {
      feed({ type: 'claim', listener, challenge: 'c', name: listener, slots, nodeVersion: '20' });
      status(listener);
    },
    start: (listener, file, attempt = 1) => feed({ type: 'started', listener, file, attempt, worker: 1 }),
    finish: (listener, file, outcome, attempt = 1) =>
      feed({ type: 'finished', listener, file, attempt, worker: 1, result: results[outcome] }),
    /** Lets time pass, while `eachSecond` speaks for the listeners that live. */
    wait(seconds, eachSecond = () => {}) {
      for (let second = 0; second < seconds; second++) {
        eachSecond();
        feed({ type: 'tick', elapsedMs: 1000 });
      }
    },
    given: (type) => commands.filter((command) => command.type === type),
    reported: (type) => commands.flatMap(({ event }) => (event?.type === type ? [event] : [])),
    summary: () => summarise(state),
  };
}
