import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, frameworkModules, project } from '../../support/project.ts';

test('a Jest whose internals are unknown runs through its command line, with a notice', async (t) => {
  const app = project(t, {
    'package.json': {
      jest: { bail: 1 },
    },
    'node_modules/jest/package.json': { name: 'jest', version: '99.0.0' },
    'node_modules/jest/bin/jest.js': `require(${JSON.stringify(join(frameworkModules('jest-30'), 'jest-cli'))}).run();`,
    '[id].test.js': `test('passes', () => {});`,
    'fails.test.js': `test('fails', () => expect(1).toBe(2));`,
    'exits.test.js': `test('exits', () => process.exit(0));`,
    'broken.test.js': 'test(',
  });

  const run = await app.start([
    '--workers',
    '2',
    '--',
    'fails.test.js',
    'exits.test.js',
    'id',
    'broken',
    '--runInBand',
  ]);
  assertExit(run, 1);
  assert.match(run.output, /cannot keep Jest 99\.0\.0 warm/);
  assert.deepEqual(Object.fromEntries(run.report.files.map((file) => [file.path, file.status])), {
    '[id].test.js': 'passed',
    'fails.test.js': 'failed',
    'exits.test.js': 'crashed',
    'broken.test.js': 'failed',
  });
  assert.match(run.file('fails.test.js').tests[0].message, /Expected: 2\nReceived: 1/);
});
