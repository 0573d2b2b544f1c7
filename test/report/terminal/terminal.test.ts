import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fail, flaky, listener, pass, printed, runOf, verdict } from '../runs.ts';

const GREEN = '\x1b[32m';
const RED = '\x1b[31m';
const good = verdict('ok.js', 'passed', { tests: [pass('fine')], output: 'chatter' });
const failing = (path, message) => verdict(path, 'failed', { tests: [fail('adds', message)] });
const many = (length, make) => Array.from({ length }, (_, index) => make(index));

test('a run reads as its header, its failures, a recap and a summary', async (t) => {
  const message = 'Error: not equal\n\nExpected: 2\nReceived: 1\n\n> 4 | check()\n    at src/tax.js:4:1';
  const verdicts = [
    verdict('src/tax.js', 'failed', { tests: [fail('rounds', message)], output: 'rates loaded\n' }),
    verdict('big.js', 'crashed', { errors: ['Killed by SIGKILL.'], output: 'loading', log: '/logs/1.log' }),
    flaky('net.js', 'reconnects', 'socket hang up'),
    good,
    verdict('z.js', 'not_run'),
  ];
  const installing = listener('box-1', 'installing', { detail: 'npm ci' });
  const during = [
    listener('box-1', 'queued'),
    listener('box-1', 'queued', { detail: 'behind 1 job' }),
    listener('box-1', 'syncing'),
    { ...installing, atMs: 400 },
    { ...installing, atMs: 900 },
    { ...listener('box-1', 'running'), atMs: 3400 },
  ];
  assert.equal(
    await printed(t, runOf(verdicts, { during })),
    `vitest · 5 files · on listeners
[0s] box-1: queued (behind 1 job)
[0s] box-1: syncing
[0s] box-1: installing (npm ci)
[3s] box-1: running on 8 slots

 FAIL  src/tax.js  1.2s  box-1 #1
  × rounds
    Error: not equal

    Expected: 2
    Received: 1

    > 4 | check()
        at src/tax.js:4:1

  Output:
  │ rates loaded

 CRASH  big.js  1.2s  box-1 #1
  Killed by SIGKILL.

  Last lines of output:
  │ loading
  Full log on box-1: /logs/1.log

 RETRY  net.js  1.2s  box-1 #1
 FLAKY  net.js  1.2s  box-2 #1

${'── Recap '.padEnd(79, '─')}

 NOT RUN  1 file
  z.js

 FLAKY  net.js  1.2s  box-2 #1
  Passed on attempt 2. Before that:
  × reconnects
    socket hang up
  Output:
  │ first try
  Hint: It passed on box-2, so box-1, another file or chance may be the cause.
  Find the cause: gorgon bisect net.js

 FAIL  src/tax.js  1.2s  box-1 #1
  × rounds
    Error: not equal
    Expected: 2
    Received: 1
    at src/tax.js:4:1

 CRASH  big.js  1.2s  box-1 #1
  Killed by SIGKILL.
  Last lines of output:
  │ loading
  Full log on box-1: /logs/1.log

Files  1 failed · 1 crashed · 1 not run · 1 flaky · 1 passed
Tests  1 failed · 1 flaky · 1 passed
Time   8.1s (sync 0.4s, install 3.0s) · 6.0s of tests on 1 slot
Again  gorgon start --failed
`,
  );
});

test('--verbose lists a passing file with its output', async (t) => {
  assert.match(
    await printed(t, runOf([good]), { verbose: true }),
    /PASS {2}ok\.js.*\n {2}Output:\n {2}│ chatter/,
  );
});

test('an error that many files share is shown once, and hides no other', async (t) => {
  const alike = many(500, (n) => failing(`${n}.js`, `Cannot find 'pg' from '${n}.js'`));
  const text = await printed(t, runOf([...alike, failing('odd.js', 'another matter')]));
  for (const section of text.split('Recap')) {
    assert.equal(section.match(/Cannot find/g).length, 1);
    assert.match(section, /another matter/);
  }
  assert.match(text, /The same failure in 499 more files:\n {4}1\.js\n[^]*… and 489 more files/);
});

test('the output has a bound, however much fails', async (t) => {
  const huge = verdict('huge.js', 'failed', { tests: many(50_000, (n) => fail(`t${n}`, `wrong ${n}`)) });
  const verdicts = [
    huge,
    ...many(5000, (n) => failing(`f${n}.js`, `wrong ${n}`)),
    ...many(5000, (n) => verdict(`n${n}.js`, 'not_run')),
  ];
  const text = await printed(t, runOf(verdicts));
  assert.ok(text.split('\n').length < 700);
  assert.match(text, /49,980 more failures in this file[^]*Further failures are only counted/);
  assert.match(text, /Files {2}5,001 failed · 5,000 not run\nTests {2}55,000 failed/);
});

test('only a run that passed has any green in its summary', async (t) => {
  const coloured = (summary) => printed(t, runOf([good], summary), { env: { FORCE_COLOR: '1' } });
  assert.ok((await coloured({})).includes(GREEN));
  for (const status of ['error', 'cancelled', 'failed']) {
    const text = await coloured({ status, error: 'left to the command' });
    assert.ok(text.includes(RED) && !text.includes(GREEN) && !text.includes('left to the command'), text);
  }
});

test('the expected side of a diff is green, whichever sign the framework gives it', async (t) => {
  const verdicts = [
    failing('jest.js', 'Error\n- Expected\n+ Received\n- jest wants\n+ jest got'),
    failing('mocha.js', 'Error\n+ expected - actual\n-mocha got\n+mocha wants'),
    failing('node.js', 'Error\n+ actual - expected\n+ node got\n- node wants\n+ expected - actual'),
  ];
  const text = await printed(t, runOf(verdicts), { env: { FORCE_COLOR: '1' } });
  for (const line of ['- jest wants', '+mocha wants', '- node wants'])
    assert.ok(text.includes(GREEN + line), line);
  for (const line of ['+ jest got', '-mocha got', '+ node got']) assert.ok(text.includes(RED + line), line);
});

test('colour follows the terminal and its variables', async (t) => {
  const hasColour = async (isTTY, env) => (await printed(t, runOf([good]), { isTTY, env })).includes(GREEN);
  assert.equal(await hasColour(true, {}), true);
  assert.equal(await hasColour(true, { NO_COLOR: '1' }), false);
  assert.equal(await hasColour(true, { FORCE_COLOR: '0' }), false);
  assert.equal(await hasColour(true, { TERM: 'dumb' }), false);
  assert.equal(await hasColour(false, {}), false);
});

test('paths are those to type from the current folder', async (t) => {
  const verdicts = ["web/it's $x.js", 'web/-v.js', 'api/a.js'].map((path) => failing(path, 'no'));
  const text = await printed(t, runOf(verdicts), { cwd: '/app/web' });
  assert.match(text, /FAIL {2}it's \$x\.js[^]*FAIL {2}-v\.js[^]*FAIL {2}\.\.\/api\/a\.js/);
});

test('without a terminal, a progress line appears now and then', async (t) => {
  t.mock.timers.enable({ apis: ['setInterval'] });
  const events = runOf([failing('a.js', 'no'), good]);
  function* slowly() {
    yield* events.slice(0, 4);
    t.mock.timers.tick(10_000);
    yield* events.slice(4);
  }
  assert.match(await printed(t, slowly()), /^\[\d+s\] 1\/2 · 1 failed$/m);
});
