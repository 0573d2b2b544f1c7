// Makes one verdict of a file's repeats, with each test's failure rate.
import { isPass, type Attempt, type FailureRate, type Verdict } from '../../protocol/events.ts';
import type { TestResult } from '../../protocol/results.ts';
import { keyed } from '../ledger/verdict.ts';

/** With more distinct failures than this, those that differ only in their numbers count as one. */
const FEW = 5;

interface Failure {
  message: string;
  listener: string;
}

interface Count {
  test?: TestResult;
  runs: number;
  failures: Failure[];
}

/** A list of one verdict, or of none if there are no repeats. A file that failed once has failed. */
export function foldRepeats(repeats: Verdict[]): Verdict[] {
  const ran = repeats.filter(({ status }) => status !== 'not_run');
  const failed = ran.filter(({ status }) => !isPass(status));
  const deciding =
    failed[0] ??
    repeats.find(({ status }) => status === 'not_run') ??
    ran.find(({ status }) => status === 'flaky') ??
    ran[0];
  if (!deciding) return [];
  const counts = countFailures(ran);
  const own = new Map(keyed(deciding.tests));
  for (const [key, { test }] of counts) if (test && test.status !== 'passed') own.set(key, test);
  const rates = [...counts.values()].filter(({ failures }) => failures.length > 0).map(rateOf);
  return [
    {
      ...deciding,
      durationMs: ran.reduce((sum, { durationMs }) => sum + durationMs, 0) / Math.max(1, ran.length),
      attempts: [...repeats.filter((each) => each !== deciding), deciding].flatMap(attemptsOf(deciding)),
      tests: [...own.values()],
      repeats: {
        runs: ran.length,
        failed: failed.length,
        tests: rates.toSorted((a, b) => b.failed - a.failed),
      },
    },
  ];
}

/** The rates hold what the other repeats' tests gave. */
const attemptsOf =
  (deciding: Verdict) =>
  (verdict: Verdict): Attempt[] =>
    verdict.attempts.map(({ result, ...attempt }) =>
      verdict === deciding || result?.status !== 'passed'
        ? { ...attempt, result }
        : { ...attempt, result: { ...result, tests: [] } },
    );

/** By test. `test` is its worst result. The empty key has what failed outside the tests. */
function countFailures(ran: Verdict[]): Map<string, Count> {
  const outside: Count = { runs: ran.length, failures: [] };
  const counts = new Map([['', outside]]);
  for (const { status, tests, errors, attempts } of ran) {
    const listener = attempts.at(-1)?.listener ?? '';
    const isExplained = isPass(status) || tests.some((test) => test.status === 'failed');
    if (errors.length > 0 || !isExplained)
      outside.failures.push({ message: errors.join('\n\n') || 'The file failed.', listener });
    for (const [key, test] of keyed(tests)) {
      if (test.status === 'skipped') continue;
      const count = counts.get(key) ?? { test, runs: 0, failures: [] };
      counts.set(key, count);
      count.runs++;
      if (test.status === 'passed') continue;
      count.failures.push({ message: test.message ?? '', listener });
      if (count.test?.status !== 'failed') count.test = test;
    }
  }
  return counts;
}

function rateOf({ test, runs, failures }: Count): FailureRate {
  const alike = grouped(failures, withoutNoise);
  const groups =
    alike.length > FEW ? grouped(failures, (text) => withoutNoise(text).replace(NUMBER, '')) : alike;
  return {
    ...(test && { name: test.name }),
    runs,
    failed: failures.length,
    failures: groups.map((group) => ({
      message: group[0]?.message ?? '',
      count: group.length,
      listeners: [...new Set(group.map(({ listener }) => listener))].toSorted(),
    })),
  };
}

/** Not a line or column, which tell two assertions apart. */
const NUMBER = /(?<![:\d])\d+/g;

/** Node's own frames and objects' addresses differ between runs of one failure. */
const withoutNoise = (message: string): string => message.replace(/^\s*at .*\bnode:.*\n?|0x[\da-f]+/gm, '');

/** The commonest first. */
function grouped(failures: Failure[], keyOf: (message: string) => string): Failure[][] {
  const groups = new Map<string, Failure[]>();
  for (const failure of failures) {
    const key = keyOf(failure.message);
    const group = groups.get(key) ?? [];
    group.push(failure);
    groups.set(key, group);
  }
  return [...groups.values()].toSorted((a, b) => b.length - a.length);
}
