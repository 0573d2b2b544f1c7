// What every Reporter promises. A new one gets a line in REPORTERS.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { GorgonError } from '../../src/base/errors/gorgon-error.ts';
import { githubReporter } from '../../src/report/github/github.ts';
import { htmlReporter } from '../../src/report/html/html.ts';
import { jsonReporter } from '../../src/report/json.ts';
import { junitReporter } from '../../src/report/junit.ts';
import { tempFolder } from '../support/project.ts';
import { fail, flaky, opened, pass, runOf, tell, terminalOn, verdict } from './runs.ts';

/** Each writes to the given path. */
const REPORTERS = {
  json: (_t, path) => jsonReporter(path),
  junit: (_t, path) => junitReporter(path),
  html: (_t, path) => htmlReporter(path),
  github: (_t, path) =>
    githubReporter({ env: { GITHUB_STEP_SUMMARY: path }, root: () => '/app', print: async () => {} }),
  'plain terminal': (t, path) => terminalOn({ fd: opened(t, path, 'w') }),
  'live terminal': (t, path) => terminalOn({ fd: opened(t, path, 'w'), isTTY: true }),
};

for (const [name, create] of Object.entries(REPORTERS)) {
  const report = async (t, events) => {
    const path = join(tempFolder(t), 'report');
    const reporter = create(t, path);
    tell(reporter, events);
    await reporter.close();
    return fs.readFileSync(path, 'utf8');
  };

  describe(`the ${name} reporter`, () => {
    test('has written every kind of failure by the time it closes', async (t) => {
      const verdicts = [
        verdict('failed.js', 'failed', { tests: [fail('adds up', 'one is not two')] }),
        verdict('crashed.js', 'crashed', { errors: ['killed by SIGKILL'], output: 'last words' }),
        verdict('slow.js', 'timed_out', { errors: ['took too long'] }),
        flaky('flaky.js', 'reconnects', 'socket hang up'),
        verdict('unrun.js', 'not_run'),
      ];
      const text = await report(t, runOf(verdicts, { problems: ['teardown broke'] }));
      const facts = [
        'adds up',
        'one is not two',
        'SIGKILL',
        'last words',
        'too long',
        'hang up',
        'teardown broke',
      ];
      for (const fact of [...verdicts.map(({ path }) => path), ...facts])
        assert.ok(text.includes(fact), fact);
    });

    test('says that a run was cancelled or had an error, though all its files passed', async (t) => {
      const verdicts = [verdict('a.js', 'passed', { tests: [pass('a')] })];
      assert.match(await report(t, runOf(verdicts, { status: 'cancelled' })), /cancelled/);
      assert.match(
        await report(t, runOf(verdicts, { status: 'error', error: 'No broker.' })),
        /\berror\b(?!s)/,
      );
    });

    test('copes with a run that ends before it is planned', async (t) => {
      const warning = { type: 'notice', level: 'warning', message: 'a damaged runtime file' };
      const ended = runOf([], { status: 'error', error: 'No files.' }).at(-1);
      assert.match(await report(t, [warning, ended]), /a damaged runtime file/);
    });

    test('lets no control character from a test through', async (t) => {
      const text = 'x\x1b]0;title\x07\x1b[2J\0]]></script>';
      const result = { tests: [fail(text, text)], errors: [text], output: text, log: text };
      const written = await report(t, runOf([verdict(text, 'failed', result)], { problems: [text] }));
      for (const control of ['\x1b]', '\x1b[2J', '\x07', '\0']) assert.ok(!written.includes(control));
    });

    test('counts 100,000 files', async (t) => {
      const verdicts = Array.from({ length: 100_000 }, (_, index) => verdict(`${index}.js`, 'passed'));
      assert.match(await report(t, runOf(verdicts)), /100,?000/);
    });

    test('reports a full disk when it closes, and not before', async (t) => {
      const reporter = create(t, '/dev/full');
      tell(reporter, runOf([verdict('a.js', 'passed')]));
      await assert.rejects(
        reporter.close(),
        (error) => error instanceof GorgonError && /ENOSPC/.test(error.message),
      );
    });
  });
}
