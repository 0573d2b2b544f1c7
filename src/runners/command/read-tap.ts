import { inspect } from 'node:util';
import { Parser, type FinalResults, type Result } from 'tap-parser';
import { plural } from '../../base/text/text.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { Report } from './read-junit.ts';

export function readTap(text: string): Report {
  const parser = new Parser();
  const report = buildReport(parser);
  // The parser passes over whatever follows a closing plan, such as a second program's output.
  let stray: string | undefined;
  parser.on('extra', (line: string) => (stray ??= /^(?:not ok\b|Bail out!|1\.\.\d).*/.exec(line)?.[0]));
  parser.end(text);
  if (stray) report.errors.push(`The TAP output goes on after its end: ${stray}`);
  return report;
}

/**
 * Returns a report that fills as the parser reads. A TAP line that closes subtests is their group, and no
 * test itself.
 */
function buildReport(parser: Parser): Report {
  const report: Report = { tests: [], errors: [] };
  let subtests: Report | undefined;
  let lastFailure: TestResult | undefined;
  const addSubtests = (group: string, isTodo: boolean): void => {
    for (const test of subtests?.tests ?? []) {
      const name = `${group} ${test.name}`.trim();
      report.tests.push(isTodo && test.status === 'failed' ? { name, status: 'skipped' } : { ...test, name });
    }
    if (!isTodo) report.errors.push(...(subtests?.errors ?? []));
    subtests = undefined;
  };

  parser.on('child', (child: Parser) => {
    addSubtests('', false);
    subtests = buildReport(child);
    lastFailure = undefined;
  });
  parser.on('assert', (point: Result) => {
    const test = testOf(point);
    const inner = subtests?.tests ?? [];
    const explained = test.status !== 'failed' || inner.some(({ status }) => status === 'failed');
    addSubtests(test.name, Boolean(point.todo));
    lastFailure = test.status === 'failed' ? test : undefined;
    if (inner.length === 0 || !explained) report.tests.push(test);
  });
  // Before YAML blocks, the details of a failure were the comments after it.
  parser.on('comment', (line: string) => {
    if (/^# (?:Subtest\b|(?:tests|pass|fail) +\d+$)/m.test(line)) lastFailure = undefined;
    if (lastFailure) lastFailure.message += `\n${line.replace(/^# ?/, '').trimEnd()}`;
  });
  parser.on('plan', () => (lastFailure = undefined));
  parser.on('complete', (results: FinalResults) => {
    addSubtests('', false);
    report.errors.push(...protocolErrors(parser, results));
    const skipsAll = parser.planStart === 1 && parser.planEnd === 0 && !parser.parent && results.count === 0;
    if (skipsAll) report.tests.push({ name: parser.planComment || 'all tests', status: 'skipped' });
  });
  return report;
}

function testOf(point: Result): TestResult {
  const name = point.name || `test ${point.id}`;
  const durationMs = point.time ?? undefined;
  if (point.todo || point.skip) return { name, status: 'skipped', durationMs };
  if (point.ok) return { name, status: 'passed', durationMs };
  const details = Object.entries((point.diag ?? {}) as object).map(
    ([key, value]) => `${key}: ${typeof value === 'string' ? value.trimEnd() : inspect(value)}`,
  );
  return { name, status: 'failed', durationMs, message: [`not ok: ${name}`, ...details].join('\n') };
}

function protocolErrors(parser: Parser, { bailout, count, failures }: FinalResults): string[] {
  // A subtest's bail-out is also its parent's.
  if (bailout) return parser.parent ? [] : [`Bail out! ${bailout === true ? '' : bailout}`.trim()];
  const where = parser.parent ? `The TAP subtest ${parser.name}`.trim() : 'The TAP output';
  if (parser.planStart === -1 || parser.syntheticPlan) {
    return parser.parent && count === 0 ? [] : [`${where} has no plan (1..N), so it may have stopped early.`];
  }
  const planned = parser.planEnd - parser.planStart + 1;
  if (planned !== count) return [`${where} planned ${plural(planned, 'test')} but reported ${count}.`];
  return failures.flatMap(({ tapError }) => (tapError ? [`${where} is not valid: ${tapError}.`] : []));
}
