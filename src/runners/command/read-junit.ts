import { parseXml, XmlElement } from '@rgrove/parse-xml';
import { explain } from '../../base/errors/gorgon-error.ts';
import { plural } from '../../base/text/text.ts';
import type { TestResult } from '../../protocol/results.ts';

/** What a program reported about one file. */
export interface Report {
  tests: TestResult[];
  errors: string[];
}

/** Tools copy a test's output into their XML as it is, though XML forbids most control characters. */
const FORBIDDEN =
  /[^\t\n\r\u0020-\u{10FFFF}]|&#(?:x0*1[\da-f]|x0*[0-8bcef]|0*(?:[0-8]|1[124-9]|2\d|3[01]));/giu;

/** Never throws: a report that cannot be trusted has `errors`. */
export function readJunit(xml: string): Report {
  const report: Report = { tests: [], errors: [] };
  try {
    const { root } = parseXml(xml.replaceAll(FORBIDDEN, '\uFFFD'));
    if (!root || !isSuite(root)) throw new Error(`its root is <${root?.name}>, not <testsuites>`);
    readSuite(root, [], report);
  } catch (error) {
    // The parser's message goes on to quote the line, which may be the whole report.
    report.errors.push(`The JUnit report cannot be read: ${explain(error).split('\n')[0]}`);
  }
  return report;
}

/** Whether the text is well-formed XML of another kind than JUnit. */
export function isOtherXml(xml: string): boolean {
  try {
    const { root } = parseXml(xml.replaceAll(FORBIDDEN, '\uFFFD'));
    return root !== null && !isSuite(root) && root.name !== 'testcase';
  } catch {
    return false;
  }
}

function isSuite(element: XmlElement): boolean {
  return element.name === 'testsuite' || element.name === 'testsuites';
}

function childrenOf(element: XmlElement, ...names: string[]): XmlElement[] {
  return element.children
    .filter((child) => child instanceof XmlElement)
    .filter((child) => names.includes(child.name));
}

/** Returns how many failures it met, those of skipped tests included. */
function readSuite(suite: XmlElement, groups: string[], report: Report): number {
  let failures = 0;
  for (const child of childrenOf(suite, 'testsuite', 'testsuites', 'testcase', 'failure', 'error')) {
    if (isSuite(child)) {
      failures += readSuite(child, [...groups, child.attributes.name ?? ''], report);
    } else if (child.name === 'testcase') {
      const test = readCase(child, groups);
      report.tests.push(test);
      if (test.status === 'failed' || childrenOf(child, 'failure', 'error').length > 0) failures += 1;
    } else {
      report.errors.push(failureText(child));
      failures += 1;
    }
  }
  const claimed = Number(suite.attributes.failures ?? 0) + Number(suite.attributes.errors ?? 0);
  if (claimed > 0 && failures === 0) {
    const where = suite.attributes.name ? ` in ${suite.attributes.name}` : '';
    report.errors.push(`The JUnit report counts ${plural(claimed, 'failure')}${where}, but lists none.`);
    return claimed;
  }
  return failures;
}

function readCase(testcase: XmlElement, groups: string[]): TestResult {
  const { name = '', classname = '', time, status } = testcase.attributes;
  // Node writes `test` as every class name, and keeps the groups in nested suites.
  const group = classname === '' || classname === 'test' ? groups.join(' ') : classname;
  const seconds = Number.parseFloat(time ?? '');
  const test = {
    name: name === group || name.startsWith(`${group} `) ? name : `${group} ${name}`.trim(),
    durationMs: Number.isFinite(seconds) ? seconds * 1000 : undefined,
  };
  const failures = childrenOf(testcase, 'failure', 'error');
  const skips = childrenOf(testcase, 'skipped');
  if (skips.some((skip) => skip.attributes.type === 'todo')) return { ...test, status: 'skipped' };
  if (failures.length > 0)
    return { ...test, status: 'failed', message: failures.map(failureText).join('\n\n') };
  if (status === 'fail' || status === 'failed') return { ...test, status: 'failed', message: 'It failed.' };
  if (skips.length > 0 || status === 'notrun' || status === 'disabled') return { ...test, status: 'skipped' };
  const earlier = childrenOf(testcase, 'flakyFailure', 'flakyError');
  if (earlier.length > 0) return { ...test, status: 'flaky', message: earlier.map(failureText).join('\n\n') };
  return { ...test, status: 'passed' };
}

function failureText(failure: XmlElement): string {
  const [message, text] = [failure.attributes.message?.trim() ?? '', failure.text.trim()];
  return (
    (text.includes(message) ? text : `${message}\n${text}`.trim()) || `<${failure.name}> with no message`
  );
}
