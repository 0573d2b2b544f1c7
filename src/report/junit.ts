// The JUnit XML report.
// It keeps to Jenkins's schema, since strict readers refuse anything else, but for the `file` that CircleCI and
// GitLab read.
import { writeAtomically } from '../base/fs/write-atomically.ts';
import { markupLine, markupText } from '../base/text/sanitize.ts';
import type { RunSummary, Verdict } from '../protocol/events.ts';
import { writeAtEnd, type Reporter } from './reporter.ts';
import {
  describeAttempt,
  failedAttempts,
  fileErrors,
  headline,
  isFailure,
  labelOf,
  runErrors,
} from './verdicts.ts';

interface Case {
  name: string;
  durationMs?: number;
  outcome: 'passed' | 'flaky' | 'skipped' | 'failure' | 'error';
  type?: string;
  message?: string;
}

interface TestSuite {
  name: string;
  file?: string;
  hostname?: string;
  durationMs: number;
  cases: Case[];
  out: string;
  err: string;
}

export function junitReporter(path: string): Reporter {
  return writeAtEnd({
    what: `the JUnit report to ${path}`,
    hint: 'Give --junit a path that you can write to.',
    write: (summary, warnings) => writeAtomically(path, serialize(withoutOthersFiles(summary), warnings)),
  });
}

/** A CI service adds up the reports of all nodes, so only the originator's lists the tests. */
function withoutOthersFiles(summary: RunSummary): RunSummary {
  const { ci, status } = summary;
  if (!ci || ci.isOriginator) return summary;
  const problems =
    status === 'passed' ? [] : [`The run failed. The report of ${ci.originator} has its tests.`];
  return { ...summary, verdicts: [], problems };
}

/** One buffer for each file: a whole report can be longer than a string may be. */
function serialize(summary: RunSummary, warnings: string[]): Buffer {
  const suites = [...suiteOfRun(summary, warnings), ...summary.verdicts.map(suiteOfFile)];
  const { tests, failures, errors } = countsOf(suites.flatMap(({ cases }) => cases));
  const totals = attributes({ name: 'gorgon', tests, failures, errors, time: seconds(summary.durationMs) });
  return Buffer.concat([
    Buffer.from(`<?xml version="1.0" encoding="UTF-8"?>\n<testsuites${totals}>\n`),
    ...suites.map((suite) => Buffer.from(suiteXml(suite))),
    Buffer.from('</testsuites>\n'),
  ]);
}

function suiteOfRun(summary: RunSummary, warnings: string[]): TestSuite[] {
  const cases = runErrors(summary).map((message): Case => ({
    name: 'the run',
    outcome: 'error',
    type: summary.status,
    message,
  }));
  if (cases.length === 0 && warnings.length === 0) return [];
  return [{ name: 'gorgon', durationMs: 0, cases, out: '', err: warnings.join('\n') }];
}

function suiteOfFile(verdict: Verdict): TestSuite {
  const { path, status, durationMs, reproduce } = verdict;
  const last = verdict.attempts.at(-1);
  const out = isFailure(status) ? (last?.result?.output ?? '') : '';
  const log = last?.result?.log && `Full log on ${last.listener}: ${last.result.log}`;
  const explained = (...segments: (string | undefined)[]): string =>
    [...segments, reproduce && `Run it alone: ${reproduce}`].filter(Boolean).join('\n\n');

  const cases = verdict.tests.map((test): Case =>
    test.status === 'failed'
      ? { ...test, outcome: 'failure', message: explained(test.message || 'The test failed.') }
      : { ...test, outcome: test.status },
  );
  const errors = fileErrors(verdict);
  const earlier = failedAttempts(verdict).map(describeAttempt).join('\n\n');
  // The file itself becomes a test case, for any outcome that its tests do not show.
  const whole = { name: path, durationMs: cases.length === 0 ? durationMs : 0 };
  if (errors.length > 0) {
    cases.push({ ...whole, outcome: 'error', type: status, message: explained(...errors, out, log) });
  } else if (status === 'flaky' && !cases.some(({ outcome }) => outcome === 'flaky')) {
    cases.push({ ...whole, outcome: 'flaky', message: earlier });
  } else if (cases.length === 0) cases.push({ ...whole, outcome: 'passed' });
  return {
    name: labelOf(verdict),
    file: path,
    hostname: last?.listener,
    durationMs,
    cases,
    out,
    err: earlier,
  };
}

function suiteXml({ name, file, hostname, durationMs, cases, out, err }: TestSuite): string {
  const named = withUniqueNames(cases);
  const flaky = named
    .filter(({ outcome }) => outcome === 'flaky')
    .map((test) => `<property${attributes({ name: 'flaky', value: test.name })}/>`);
  const children = [
    flaky.length > 0 && `<properties>${flaky.join('')}</properties>`,
    ...named.map((test) => caseXml(test, name, file)),
    out && `<system-out>${markupText(out)}</system-out>`,
    err && `<system-err>${markupText(err)}</system-err>`,
  ].flatMap((child) => (child ? `    ${child}\n` : []));
  const facts = attributes({ name, ...countsOf(cases), time: seconds(durationMs), hostname, file });
  return `  <testsuite${facts}>\n${children.join('')}  </testsuite>\n`;
}

function caseXml(
  { name, durationMs = 0, outcome, type, message = '' }: Case,
  classname: string,
  file: string | undefined,
): string {
  const open = `<testcase${attributes({ name, classname, file, time: seconds(durationMs) })}`;
  if (outcome === 'passed') return `${open}/>`;
  if (outcome === 'skipped') return `${open}><skipped/></testcase>`;
  const text = markupText(message);
  if (outcome === 'flaky') {
    return `${open}><system-out>FLAKY: passed on a retry. Before that:\n${text}</system-out></testcase>`;
  }
  return `${open}><${outcome}${attributes({ type, message: headline(message) })}>${text}</${outcome}></testcase>`;
}

/** A reader that knows a test by its name would let a pass hide a failure of the same name. */
function withUniqueNames(cases: Case[]): Case[] {
  const seen = new Map<string, number>();
  return cases.map((test) => {
    const occurrence = (seen.get(test.name) ?? 0) + 1;
    seen.set(test.name, occurrence);
    return occurrence === 1 ? test : { ...test, name: `${test.name} (${occurrence})` };
  });
}

function countsOf(cases: Case[]): Record<'tests' | 'failures' | 'errors' | 'skipped', number> {
  const count = (wanted: Case['outcome']): number => cases.filter(({ outcome }) => outcome === wanted).length;
  return {
    tests: cases.length,
    failures: count('failure'),
    errors: count('error'),
    skipped: count('skipped'),
  };
}

function attributes(values: Record<string, string | number | undefined>): string {
  return Object.entries(values)
    .map(([name, value]) => (value === undefined ? '' : ` ${name}="${markupLine(String(value))}"`))
    .join('');
}

const seconds = (ms: number): string => (ms / 1000).toFixed(3);
