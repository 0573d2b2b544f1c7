import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { githubReporter } from '../../src/report/github/github.ts';
import { tempFolder } from '../support/project.ts';
import { fail, flaky, runOf, tell, verdict } from './runs.ts';

async function report(t, verdicts) {
  const path = join(tempFolder(t), 'summary.md');
  fs.writeFileSync(path, 'An earlier command wrote this.\n');
  let log = '';
  const env = { GITHUB_STEP_SUMMARY: path, GITHUB_WORKSPACE: '/repo' };
  const reporter = githubReporter({
    env,
    root: () => '/repo/app',
    print: async (text) => void (log += text),
  });
  tell(reporter, runOf(verdicts));
  await reporter.close();
  return { commands: log.split('\n').slice(2, -1), summary: fs.readFileSync(path, 'utf8') };
}

test("an annotation points at the test's line in the repository, and its text stays text", async (t) => {
  const message = '100% wrong\r\n::add-mask::x\n\n</pre># hi\n at syntax.js:9:1\n at src/tax.js:41:7';
  const { commands, summary } = await report(t, [
    verdict('src/tax.js', 'failed', { tests: [fail('a, b: c', message)] }),
    flaky('net.js', 'reconnects', 'hang up'),
  ]);
  assert.deepEqual(commands, [
    '::error file=app/src/tax.js,line=41,title=a%2C b%3A c::100%25 wrong%0A::add-mask::x%0A%0A</pre># hi%0A at syntax.js:9:1%0A at src/tax.js:41:7',
    '::warning file=app/net.js,title=Flaky%3A reconnects::hang up',
  ]);
  assert.match(summary, /^An earlier command wrote this\.\n[^]*Files:\*\* 1 failed · 1 flaky/);
  assert.match(summary, /^<details open>.*&lt;\/pre&gt;# hi.*<\/details>$/m);
});

test("a mass of failures stays within GitHub's limits", async (t) => {
  const tests = [fail('one', '<'.repeat(30_000)), fail('two', 'no')];
  const { commands, summary } = await report(
    t,
    Array.from({ length: 2000 }, (_, index) => verdict(`${index}.js`, 'failed', { tests })),
  );
  assert.equal(new Set(commands.map((line) => /file=[^,]+/.exec(line)[0])).size, 10);
  assert.equal(commands.length, 10);
  assert.ok(Buffer.byteLength(summary) < 1024 * 1024);
  assert.match(summary, /… and 1,9\d\d more/);
});
