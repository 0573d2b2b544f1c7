// Turns a program's exit code and its TAP or JUnit report into one file's results.
import { describeExit } from '../../base/process/describe-exit.ts';
import type { FileEnd } from '../../protocol/worker.ts';
import { readJunitFiles } from './junit-files.ts';
import type { Report } from './read-junit.ts';
import { TOO_LARGE, type ProgramEnd } from './run-program.ts';

/** Recognizes TAP. A bare `ok` does not count: `go test` and many scripts print that. */
const TAP_SIGN = /^(?:TAP version \d+\s*$|1\.\.\d+\s*(?:#|$)|ok 1(?:\s|$)|not ok(?:\s|$)|Bail out!)/m;
const JUNIT_SIGN = /^\s*(?:<\?xml[^>]*>\s*)?<testsuites?[\s>/]/;

/** What shells and `env` mean by these exit codes. */
const NOT_RUN = new Map([
  [126, 'a program could not be executed'],
  [127, 'a program was not found'],
]);

/**
 * `name` names the one test of a file that has no report. `junit` is the report's path, if the command has
 * `{junit}`.
 */
export async function readResults(end: ProgramEnd, name: string, junit?: string): Promise<Report & FileEnd> {
  const report = junit === undefined ? await reportIn(end.stdout) : await readJunitFiles(junit);
  const { code, signal } = end;
  if (signal) return { tests: report?.tests ?? [], errors: [], crash: { code, signal } };

  const ending = `The command ${describeExit(end)}`;
  const notRun = NOT_RUN.get(code ?? 0);
  if (notRun) return { tests: report?.tests ?? [], errors: [`${ending}: ${notRun}.`] };
  if (report) {
    const explained = code === 0 || report.tests.some(({ status }) => status === 'failed');
    return explained
      ? report
      : { ...report, errors: [...report.errors, `${ending}, though no test failed.`] };
  }
  if (junit !== undefined) return { tests: [], errors: [`${ending} and wrote no report to {junit}.`] };
  if (code === 0) return { tests: [{ name, status: 'passed' }], errors: [] };
  return { tests: [{ name, status: 'failed', message: `${ending}.` }], errors: [] };
}

async function reportIn(stdout: string | undefined): Promise<Report | undefined> {
  if (stdout === undefined) return { tests: [], errors: [`The command's output ${TOO_LARGE}`] };
  if (JUNIT_SIGN.test(stdout)) return (await import('./read-junit.ts')).readJunit(stdout);
  return TAP_SIGN.test(stdout) ? (await import('./read-tap.ts')).readTap(stdout) : undefined;
}
