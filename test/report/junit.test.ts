import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { junitReporter } from '../../src/report/junit.ts';
import { frameworkModules, tempFolder } from '../support/project.ts';
import { attempt, fail, flaky, pass, runOf, tell, verdict } from './runs.ts';

/** Validates the report against Jenkins's schema, and returns a reader of XPath expressions. */
async function validated(t, events) {
  const path = join(tempFolder(t), 'junit.xml');
  const reporter = junitReporter(path);
  tell(reporter, events);
  await reporter.close();
  const xmllint = (input, ...args) => {
    const { status, stdout, stderr, error } = spawnSync('xmllint', ['--nonet', ...args, '-'], {
      input,
      encoding: 'utf8',
    });
    assert.equal(status, 0, error ?? stderr);
    return stdout.replace(/\n$/, '');
  };
  const schema = join(frameworkModules('reports'), 'mocha-junit-reporter/test/resources/jenkins-junit.xsd');
  const xml = readFileSync(path, 'utf8');
  // The schema lacks `file`, which CircleCI and GitLab read.
  xmllint(xml.replaceAll(/ file="[^"]*"/g, ''), '--noout', '--schema', schema);
  return (expression) => xmllint(xml, '--xpath', `string(${expression})`);
}

test('failed tests are failures; files that crashed, timed out or did not run are errors', async (t) => {
  const tests = [
    pass('twin'),
    fail('twin', 'not equal\n  at tax.js:4'),
    { name: 'later', status: 'skipped' },
  ];
  const read = await validated(
    t,
    runOf([
      { ...verdict('tax.js', 'failed', { tests }), suite: 'api', reproduce: 'npx jest tax.js' },
      verdict('big.js', 'crashed', { tests: [pass('first')], errors: ['SIGKILL'], output: 'last words' }),
      verdict('slow.js', 'timed_out'),
      verdict('unrun.js', 'not_run'),
      verdict('script.sh', 'passed'),
    ]),
  );
  assert.equal(
    read('concat(/*/@tests, " ", /*/@failures, " ", /*/@errors, " ", count(//testcase))'),
    '8 1 3 8',
  );
  assert.equal(read('//testcase[@name="twin (2)"][@classname="tax.js [api]"]/failure/@message'), 'not equal');
  assert.equal(read('//failure'), 'not equal\n  at tax.js:4\n\nRun it alone: npx jest tax.js');
  assert.equal(read('//testcase[skipped]/@name'), 'later');
  assert.equal(read('concat(//testsuite/@file, " ", //testcase[skipped]/@file)'), 'tax.js tax.js');
  assert.equal(read('//error[@type="crashed"]'), 'SIGKILL\n\nlast words');
  assert.equal(read('//error[@type="timed_out"]/../@name'), 'slow.js');
  assert.equal(read('//error[@type="not_run"]/../@name'), 'unrun.js');
});

test('a flaky test passes, and is marked with its earlier failure', async (t) => {
  const crashedOnce = verdict('once.js', 'passed', { tests: [pass('fine')] });
  crashedOnce.attempts.unshift(attempt('crashed', { errors: ['SIGSEGV'] }));
  const read = await validated(
    t,
    runOf([flaky('net.js', 'reconnects', 'hang up'), { ...crashedOnce, status: 'flaky' }]),
  );
  assert.equal(read('count(//failure | //error)'), '0');
  assert.equal(read('//property[@name="flaky"]/@value'), 'reconnects');
  assert.match(read('//testcase[@name="reconnects"]/system-out'), /^FLAKY[^]*hang up/);
  assert.match(read('//testcase[@name="once.js"]/system-out'), /^FLAKY[^]*SIGSEGV/);
});

test('a run that is not green has an error, though every file passed', async (t) => {
  const endings = [{ status: 'cancelled' }, { status: 'error', error: 'No broker.' }, { status: 'failed' }];
  for (const ending of endings) {
    const read = await validated(t, runOf([verdict('a.js', 'passed')], ending));
    assert.equal(read('concat(/*/@errors, " ", //error/@type)'), `1 ${ending.status}`);
  }
});

test('any text comes back as text', async (t) => {
  const text = '\x1b[31m]]> </testcase> &amp; "q" \0 \uFFFF \uD800 größe 🐍';
  const result = { tests: [fail(text, text)], errors: [text], output: text };
  const read = await validated(t, runOf([verdict(text, 'failed', result)]));
  for (const place of ['//testcase/@name', '//failure', '//failure/@message', '//system-out'])
    assert.equal(read(place), ']]> </testcase> &amp; "q" \\x00 \uFFFD \uFFFD größe 🐍');
});
