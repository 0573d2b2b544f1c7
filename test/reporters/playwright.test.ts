import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { meeting } from '../support/meeting.ts';
import { assertExit, project } from '../support/project.ts';
import { SYSTEM_PYTHON } from '../../scripts/system-packages.js';
import { assertSameReport, junitCases } from './support.ts';

const spec = (text) => `const { test, expect } = require('@playwright/test');\n${text}`;

/** The HTML report holds its data as a zip file. */
function htmlTests({ read }) {
  const zip = Buffer.from(
    /data:application\/zip;base64,([\w+/=]+)/.exec(read('playwright-report/index.html'))[1],
    'base64',
  );
  const unzip = `import io, sys, zipfile; print(zipfile.ZipFile(io.BytesIO(sys.stdin.buffer.read())).read('report.json').decode())`;
  const { files } = JSON.parse(execFileSync(SYSTEM_PYTHON, ['-c', unzip], { input: zip }));
  const tests = files.flatMap((file) => file.tests.map((each) => ({ ...each, file: file.fileName })));
  return tests
    .map(({ projectName, file, path, title, outcome }) =>
      [projectName, file, ...path, title, outcome].join(' '),
    )
    .toSorted();
}

test("Playwright's html lists the same tests from two listeners as natively, with their attachments", async (t) => {
  const meets = `test('meets', async () => { test.setTimeout(0); ${meeting(t, 2)} });`;
  const { app } = await assertSameReport(t, {
    framework: 'playwright',
    files: {
      'package.json': { scripts: { test: 'playwright test' } },
      'playwright.config.js': `module.exports = {
        reporter: [['list'], ['html', { open: 'never' }], ['junit', { outputFile: 'junit.xml' }]],
        projects: [{ name: 'setup', testMatch: '*.setup.js' }, { name: 'main', dependencies: ['setup'] }],
      };`,
      'login.setup.js': spec(`test('logs in', () => {});`),
      'a.spec.js': spec(`${meets} test.describe('group', () => { test.skip('skipped', () => {}); });`),
      'b.spec.js': spec(`${meets} test('fails', async ({}, info) => {
        require('fs').writeFileSync(info.outputPath('proof.txt'), 'the proof');
        await info.attach('proof', { path: info.outputPath('proof.txt') });
        expect(1).toBe(2);
      });`),
    },
    native: ['npm', 'test'],
    exitCode: 1,
    read: (each) => [...htmlTests(each), ...junitCases(each.read('junit.xml'))],
  });
  const data = fs.readdirSync(join(app.dir, 'playwright-report/data'));
  assert.ok(data.some((name) => app.read(`playwright-report/data/${name}`) === 'the proof'));
});

test("with the oldest Playwright, a reporter's status is believed, and a file that cannot load is reported", async (t) => {
  const files = {
    'gate.js': `module.exports = class { onEnd() { return { status: 'failed' }; } };`,
    'a.spec.js': spec(`test('a', () => {});`),
    'b.spec.js': `throw new Error('cannot load');`,
    'gorgon.json': { runner: 'playwright', env: { PLAYWRIGHT_JUNIT_OUTPUT_FILE: 'junit.xml' } },
  };
  const app = project(t, files, { framework: 'playwright-oldest' });
  assertExit(await app.start(['--', '--reporter=junit']), 1);
  assert.deepEqual(junitCases(app.read('junit.xml')), ['a.spec.js a passed', 'b.spec.js b.spec.js failure']);

  const gated = await app.start(['a.spec.js', '--', '--reporter=./gate.js']);
  assertExit(gated, 1);
  assert.match(gated.report.problems.join(), /reporters \(gate\.js\) failed the run/);
});
