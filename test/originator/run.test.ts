import assert from 'node:assert/strict';
import { test } from 'node:test';
import { run } from '../../src/originator/run.ts';

test("a bug of Gorgon's is reported as the run's error before it is thrown", async () => {
  const reported = [];
  const running = run({
    signal: new AbortController().signal,
    output: { emit: () => {}, elapsedMs: () => 0 },
    loadSettings: () => Promise.reject(new TypeError('a slip')),
    report: async (summary) => void reported.push(summary),
  });
  await assert.rejects(running, TypeError);
  assert.deepEqual(
    reported.map(({ status, error }) => [status, error]),
    [['error', 'The run stopped on an unexpected error: a slip']],
  );
});
