// The node:test reporter in a test file's process.
import { relative } from 'node:path';
import type { TestEvent } from 'node:test/reporters';
import { inspect } from 'node:util';
import { LIMITS } from '../../base/limits.ts';
import { clip } from '../../base/text/text.ts';
import type { ProbeEvent } from './channel.ts';
import { OTHER_PART } from './part.ts';

/** What Node 20 to 24 put in `test:pass` and `test:fail`. */
interface Outcome {
  name: string;
  nesting: number;
  file?: string;
  line?: number;
  column?: number;
  skip?: unknown;
  todo?: unknown;
  expectFailure?: unknown;
  details: { duration_ms: number; type?: string; error?: Error & { code?: string; failureType?: string } };
}

const TOTALS = /^(?:tests|suites|pass|fail|cancelled|skipped|todo|duration_ms) [\d.]+$/;

/** Sends node:test's events on as `ProbeEvent`s, until its stream ends. */
export async function forwardEvents(
  events: AsyncIterable<TestEvent>,
  cwd: string,
  send: (event: ProbeEvent) => void,
  declared: string[] | undefined,
): Promise<void> {
  // Events come in the order of declaration, also for tests that ran at once.
  const titles: string[] = [];
  // `timesMs` has each test's time, by position. A test's time replaces those of its subtests, which start at
  // its entry in `marks`.
  const [timesMs, marks]: [number[], number[]] = [[], []];
  for await (const event of events) {
    if (event.type === 'test:start') {
      titles[event.data.nesting] = event.data.name;
      marks[event.data.nesting] = timesMs.length;
    } else if (event.type === 'test:pass' || event.type === 'test:fail') {
      const { skip, nesting, details } = event.data;
      if (declared && skip === OTHER_PART) continue;
      if (details.type !== 'suite') timesMs.splice(marks[nesting] ?? 0, Infinity, details.duration_ms);
      const name = [...titles.slice(0, event.data.nesting), event.data.name].join(' ');
      send(
        toProbeEvent(name, event.data, event.type === 'test:fail' ? failureOf(event.data, cwd) : undefined),
      );
    } else if (event.type === 'test:plan' && event.data.nesting === 0) {
      // The top-level plan marks the end. On Node 20, --test-force-exit does not wait for the stream's own
      // end.
      send({ type: 'end', split: { timesMs, declared } });
    } else if (event.type === 'test:diagnostic' && !TOTALS.test(event.data.message)) {
      send({ type: 'diagnostic', message: clip(String(event.data.message), LIMITS.failureChars) });
    }
  }
}

function toProbeEvent(name: string, outcome: Outcome, failure: string | undefined): ProbeEvent {
  const { skip, todo, expectFailure, details } = outcome;
  if (details.type === 'suite') {
    const isOwn = failure !== undefined && !isSet(todo) && details.error?.failureType !== 'subtestsFailed';
    return { type: 'suite', failure: isOwn ? `The suite "${name}" failed: ${failure}` : undefined };
  }
  const test = { name, durationMs: details.duration_ms };
  if (isSet(skip) || isSet(todo)) {
    return {
      type: 'test',
      test: { ...test, status: 'skipped' },
      skippedFailure: isSet(todo) ? undefined : failure,
    };
  }
  if (failure !== undefined) return { type: 'test', test: { ...test, status: 'failed', message: failure } };
  return { type: 'test', test: { ...test, status: isSet(expectFailure) ? 'skipped' : 'passed' } };
}

/** A directive's value is its reason, which may be empty. */
function isSet(directive: unknown): boolean {
  return directive !== undefined && directive !== false;
}

function failureOf({ details: { error }, file, line, column }: Outcome, cwd: string): string {
  const text = describe(error?.code === 'ERR_TEST_FAILURE' ? error.cause : error);
  return file ? `${text}\n\ntest at ${relative(cwd, file)}:${line}:${column}` : text;
}

export function describe(thrown: unknown): string {
  if (typeof thrown === 'string') return clip(thrown, LIMITS.failureChars);
  try {
    return clip(inspect(thrown), LIMITS.failureChars);
  } catch {
    // A value's own getter or `inspect` method may throw. The failure is still reported.
    return 'A value was thrown that cannot be printed.';
  }
}
