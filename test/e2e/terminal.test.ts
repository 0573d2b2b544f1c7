import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, BINARY, processesOf, project, signal, until } from '../support/project.ts';
import { terminal } from '../support/terminal.ts';

const PACKAGE = { type: 'module', scripts: { test: 'node --test' } };

test('in a terminal, a failure shows at once, and the footer survives a resize and leaves no trace', async (t) => {
  const app = project(t, {
    'package.json': PACKAGE,
    'bad.test.js': `
      import { test } from 'node:test';
      test('is hostile', () => {
        console.log('\\x1b[2J\\x1b[3Jprinted\\0');
        throw new Error('\\x1b]2;hijacked\\x07boom');
      });`,
    'waits.test.js': `
      import { existsSync } from 'node:fs';
      import { test } from 'node:test';
      import { setTimeout } from 'node:timers/promises';
      test('waits', async () => { while (!existsSync('go')) await setTimeout(20); });`,
  });
  const { tmux, shows } = terminal(t, app.dir, [process.execPath, BINARY, 'start', '--workers', '2']);

  await shows(
    /FAIL {2}bad\.test\.js[^]*boom[^]*printed\\x00[^]*━{14}─{14} {2}1\/2 · 1 failed[^]*1\/2 running/,
  );
  tmux('resize-window', '-x', '30', '-y', '24');
  const narrow = await shows(/^(?:[━╸]+─{1,7} {2})?1\/2 · 1 failed/m);
  assert.equal(narrow.match(/1 failed/g).length, 1, narrow);

  app.write({ go: '' });
  const end = await shows(/exit 1/);
  assert.match(end, /node · 2 files[^]*Recap[^]*Files {2}1 failed · 1 passed/);
  assert.doesNotMatch(end, /━|running/);
  assert.doesNotMatch(tmux('display-message', '-p', '#{pane_title}'), /hijacked/);
});

test('a stopped terminal holds up neither the tests nor the JSON report', async (t) => {
  const app = project(t, {
    'package.json': PACKAGE,
    'waits.test.js': `
      import { existsSync } from 'node:fs';
      import { test } from 'node:test';
      import { setTimeout } from 'node:timers/promises';
      test('waits', async () => { while (!existsSync('go')) await setTimeout(20); });`,
  });
  const { tmux, shows } = terminal(t, app.dir, [process.execPath, BINARY, 'start', '--json', 'report.json']);
  await shows(/0\/1/);
  tmux('send-keys', 'C-s');
  app.write({ go: '' });
  await until(() => app.exists('report.json'), 'the JSON report');
  assert.doesNotMatch(tmux('capture-pane', '-p'), /passed/);
  tmux('send-keys', 'C-q');
  await shows(/Files {2}1 passed[^]*exit 0/);
});

test('a second signal ends Gorgon though its terminal is stopped', async (t) => {
  const app = project(t, {
    'package.json': PACKAGE,
    'hangs.test.js': `setInterval(() => {}, 1000);`,
  });
  const { tmux, shows } = terminal(t, app.dir, [process.execPath, BINARY, 'start', '--json', 'report.json']);
  await shows(/0\/1/);
  const gorgon = () =>
    processesOf(t).find(({ command }) => command.startsWith(`${process.execPath} ${BINARY} start`));
  const { pid } = gorgon();
  tmux('send-keys', 'C-s');
  signal(pid, 'SIGTERM');
  await until(() => app.exists('report.json'), 'the JSON report');
  // A signal that comes too soon counts as an echo of the first.
  const ended = () => {
    signal(pid, 'SIGTERM');
    return !gorgon();
  };
  await until(ended, 'Gorgon to end', 20_000);
  tmux('send-keys', 'C-q');
  await shows(/exit 143/);
});

test('in a pipe the output is plain, and its Again line runs just the failed file', async (t) => {
  const app = project(t, {
    'package.json': PACKAGE,
    'ok.test.js': `import { test } from 'node:test'; test('passes', () => {});`,
    "src/it's $odd [1].test.js": `import { test } from 'node:test'; test('fails', () => { throw new Error('boom'); });`,
  });
  const result = await app.gorgon(['start']);
  assertExit(result, 1);
  assert.ok(!result.stdout.includes('\x1b'));

  const [, line] = /^Again {2}gorgon (.*)$/m.exec(result.stdout);
  const again = await app.run(['sh', '-c', `"$0" "$1" ${line}`, process.execPath, BINARY]);
  assertExit(again, 1);
  assert.match(again.stdout, /^Files {2}1 failed$/m);
});

test('a closed pipe changes neither the verdict nor the exit code', async (t) => {
  const app = project(t, {
    'package.json': PACKAGE,
    'ok.test.js': `import { test } from 'node:test'; test('passes', () => {});`,
  });
  const run = app.begin(['--verbose']);
  run.child.stdout.destroy();
  const result = await run.finished;
  assertExit(result, 0);
  assert.equal(result.stderr, '');
  assert.equal(result.report.status, 'passed');
});
