import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SYSTEM_PYTHON } from '../../scripts/system-packages.js';
import { py } from '../runners/pytest/python.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';
import { assertSameReport, junitCases } from './support.ts';

/** As support/meeting.ts, for a shell. */
function meetingCommand(t) {
  const folder = tempFolder(t, 'meeting');
  const wait = `touch ${folder}/$GORGON_LISTENER; until [ $(ls ${folder} | wc -l) = 2 ]; do sleep 0.05; done`;
  return `'[ -z "$GORGON_LISTENER" ] || { ${wait}; }'`;
}

test("pytest's --junitxml and a conftest's own report list the same tests from two listeners as natively", async (t) => {
  const meets = `import os, pytest\ndef test_meets(): os.system(${meetingCommand(t)})\n`;
  const { app } = await assertSameReport(t, {
    files: {
      'gorgon.json': { runner: 'pytest', env: { GORGON_PYTHON: SYSTEM_PYTHON } },
      'pytest.ini': '[pytest]\naddopts = --junitxml=out/r.xml --continue-on-collection-errors -p hooks\n',
      'test_a.py': `${meets}@pytest.mark.skip(reason='later')\ndef test_skipped(): pass\n@pytest.mark.xfail\ndef test_known(): assert 0\n`,
      'test_b.py': `${meets}class TestGroup:\n  def test_fails(self, record_property):\n    record_property('ticket', 7)\n    assert 1 == 2\n`,
      'conftest.py': py`
        outcomes = []
        def pytest_runtest_logreport(report): outcomes.append(f'{report.nodeid} {report.when} {report.outcome}')
        def pytest_sessionfinish(): open('outcomes.txt', 'w').write('\n'.join(sorted(outcomes)))`,
      // The last two are as in pytest-metadata, which pytest-html needs.
      'hooks.py': py`
        def pytest_sessionfinish(session): assert session.items or not session.testscollected
        def pytest_configure(config): getattr(config, 'workeroutput', {})['metadata'] = 1
        def pytest_testnodedown(node): node.workeroutput['metadata']`,
      'test_broken.py': 'raise RuntimeError("cannot load")\n',
      'test_left_out.py': 'import pytest\npytest.importorskip("no_such_module")\n',
    },
    native: [SYSTEM_PYTHON, '-m', 'pytest'],
    exitCode: 1,
    read: ({ read }) => [...junitCases(read('out/r.xml')), read('outcomes.txt')],
  });
  assert.match(app.read('out/r.xml'), /<property name="ticket" value="7"[^]*assert 1 == 2/);
});

test("RSpec's --out files, and a helper's formatter, have the same examples from two listeners as natively", async (t) => {
  const meets = `it('meets') { system(${meetingCommand(t)}) }`;
  const examplesIn = (text) =>
    JSON.parse(text).examples.map(({ run_time: _time, exception, ...rest }) => ({
      ...rest,
      error: [exception?.class, exception?.message],
    }));
  await assertSameReport(t, {
    files: {
      '.rspec': '--format progress --format json --out out/rspec.json\n',
      'spec/spec_helper.rb': `RSpec.configure { |config| config.add_formatter 'documentation', 'out/doc.txt' }`,
      'spec/a_spec.rb': `require 'spec_helper'
        RSpec.describe Array do ${meets}
          describe('#size') { it { expect([].size).to eq(0) }; xit('skipped') {}; it('known') { pending; raise } }
        end`,
      'spec/b_spec.rb': `require 'spec_helper'\nRSpec.describe('b') { ${meets}; it('fails') { expect(1).to eq(2) } }`,
    },
    native: ['rspec'],
    exitCode: 1,
    read: ({ read }) => [...examplesIn(read('out/rspec.json')), read('out/doc.txt').split('\nPending:')[0]],
  });
});

test('a reporter that cannot run is named in the summary', async (t) => {
  const files = {
    'package.json': {
      scripts: { test: 'node --test --test-reporter=junit --test-reporter-destination=out.xml js/a.test.js' },
    },
    'js/a.test.js': `require('node:test').test('a', () => {});`,
    'test/a_test.rb': `require 'minitest/autorun'
      class JUnitReporter < Minitest::AbstractReporter; end
      module Minitest
        def self.plugin_junit_init(_) = reporter << JUnitReporter.new
        extensions << 'junit'
      end
      class A < Minitest::Test; def test_a = pass; end`,
  };
  const run = await project(t, files).start();
  assertExit(run, 0);
  assert.match(run.output, /the reporter junit: did not run\n +Node cannot/);
  assert.match(run.output, /the reporter JUnitReporter: did not run\n/);
});

test('a node:test reporter that may fail the run makes the suite run natively', async (t) => {
  const args = ['--test-reporter=./gate.mjs', 'a.test.js'];
  const files = {
    'a.test.js': `const { test } = require('node:test'); test('a', () => {}); test.skip('b', () => {});`,
    'gate.mjs': `export default async function* (events) { for await (const { data } of events) if (data?.skip) process.exitCode = 1; }`,
  };
  for (const config of [
    { 'package.json': { scripts: { test: `node --test ${args.join(' ')}` } } },
    { 'gorgon.json': { runner: 'node', args } },
  ]) {
    const app = project(t, { ...files, ...config });
    const run = await app.start();
    assertExit(run, 1);
    assert.match(run.output, /The reporter \.\/gate\.mjs may fail the run/);
    app.write({ 'a.test.js': `require('node:test').test('a', () => {});` });
    assertExit(await app.start(), 0);
  }
});
