import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { jsonReporter } from '../../src/report/json.ts';
import { tempFolder } from '../support/project.ts';
import { attempt, flaky, runOf, tell, verdict } from './runs.ts';

async function reported(path, events) {
  const reporter = jsonReporter(path);
  tell(reporter, events);
  await reporter.close();
  return JSON.parse(fs.readFileSync(path, 'utf8'));
}

test('the report has the documented form, and keeps lost and failed attempts', async (t) => {
  const shaky = { ...flaky('net.js', 'reconnects', 'hang up'), suite: 'api', project: 'node' };
  shaky.attempts.unshift(attempt('lost'));
  const events = runOf([shaky, verdict('z.js', 'not_run')], { status: 'error', error: 'The broker left.' });
  const where = { listener: 'box-1', worker: 1, started_ms: 10 };

  assert.deepEqual(await reported(join(tempFolder(t), 'new', 'folder', 'report.json'), events), {
    version: 1,
    status: 'error',
    error: 'The broker left.',
    duration_ms: 8123,
    totals: {
      files: { passed: 0, failed: 0, flaky: 1, crashed: 0, timed_out: 0, not_run: 1, cached: 0 },
      tests: { passed: 0, failed: 0, flaky: 1, skipped: 0 },
    },
    problems: [],
    warnings: [],
    files: [
      {
        path: 'net.js',
        suite: 'api',
        project: 'node',
        status: 'flaky',
        duration_ms: 1200,
        errors: [],
        attempts: [
          { ...where, status: 'lost', duration_ms: 0 },
          {
            ...where,
            status: 'failed',
            duration_ms: 1200,
            errors: [],
            failed_tests: [{ name: 'reconnects', status: 'failed', message: 'hang up' }],
            output: 'first try',
          },
          { ...where, listener: 'box-2', status: 'passed', duration_ms: 1200 },
        ],
        tests: [{ name: 'reconnects', status: 'flaky', message: 'hang up' }],
      },
      { path: 'z.js', status: 'not_run', duration_ms: 0, errors: [], attempts: [], tests: [] },
    ],
  });
});

test('a run that never ended replaces an earlier green report', async (t) => {
  const path = join(tempFolder(t), 'report.json');
  assert.equal((await reported(path, runOf([verdict('a.js', 'passed')]))).status, 'passed');
  assert.equal((await reported(path, [])).status, 'error');
});
