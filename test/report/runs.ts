// Builds the events of a run, as the originator would emit them, to give to reporters.
import fs from 'node:fs';
import { join } from 'node:path';
import { terminalReporter } from '../../src/report/terminal/terminal.ts';
import { onEnd, tempFolder } from '../support/project.ts';

export const pass = (name) => ({ name, status: 'passed' });
export const fail = (name, message) => ({ name, status: 'failed', message });

export function attempt(status, result = {}, listener = 'box-1') {
  const whole = { status, durationMs: 1200, tests: [], errors: [], output: '', ...result };
  return { listener, worker: 1, startedMs: 10, result: status === 'lost' ? undefined : whole };
}

/** A file with one attempt, or none when it did not run. */
export function verdict(path, status, result = {}) {
  const attempts = status === 'not_run' ? [] : [attempt(status, result)];
  const { durationMs = 0, tests = [], errors = [] } = attempts[0]?.result ?? {};
  return { path, status, durationMs, attempts, tests, errors };
}

export function flaky(path, name, message) {
  const attempts = [
    attempt('failed', { tests: [fail(name, message)], output: 'first try' }),
    attempt('passed', { tests: [pass(name)] }, 'box-2'),
  ];
  return {
    ...verdict(path, 'passed'),
    status: 'flaky',
    attempts,
    tests: [{ name, status: 'flaky', message }],
  };
}

export function listener(name, phase, more = {}) {
  return { type: 'listener', listener: { id: name, name, slots: 8, phase, ...more } };
}

export function planned(files) {
  return { type: 'planned', runners: ['vitest'], local: false, files };
}

/** All the events of a run. `during` come after the plan, and the rest of the options go in the summary. */
export function runOf(verdicts, { during = [listener('box-1', 'running')], ...summary } = {}) {
  const green = verdicts.every(({ status }) => status === 'passed' || status === 'flaky');
  const ofFile = (each, file) =>
    each.status === 'not_run'
      ? []
      : [
          { type: 'started', file, listenerId: 'box-1', worker: 1 },
          ...each.attempts.slice(0, -1).map((earlier) => ({ type: 'retrying', file, attempt: earlier })),
          { type: 'verdict', file, verdict: each },
        ];
  return [
    planned(verdicts.map(({ path, suite, project }) => ({ path, suite, project }))),
    ...during,
    ...verdicts.flatMap(ofFile),
    {
      type: 'ended',
      summary: { status: green ? 'passed' : 'failed', verdicts, problems: [], durationMs: 8123, ...summary },
    },
  ];
}

export function tell(reporter, events) {
  for (const event of events) reporter.handle({ atMs: 0, ...event });
}

export function terminalOn(stdout, options = {}) {
  return terminalReporter({ stdout, env: {}, verbose: false, root: '/app', cwd: '/app', ...options });
}

export function opened(t, path, flags) {
  const fd = fs.openSync(path, flags);
  onEnd(t, () => fs.closeSync(fd));
  return fd;
}

/** What the terminal reporter prints to a file. */
export async function printed(t, events, { isTTY, ...options } = {}) {
  const path = join(tempFolder(t), 'stdout');
  const reporter = terminalOn({ fd: opened(t, path, 'w'), isTTY }, options);
  tell(reporter, events);
  await reporter.close();
  return fs.readFileSync(path, 'utf8');
}
