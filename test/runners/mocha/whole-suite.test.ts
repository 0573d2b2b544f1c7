import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertAsNative, resultsOf } from '../as-native.ts';

const asNative = (t, passes, files, more) =>
  assertAsNative(t, {
    files: { '.mocharc.json': {}, ...files },
    framework: 'mocha-11',
    native: [process.execPath, 'node_modules/.bin/mocha'],
    passes,
    ...more,
  });

test('a top-level hook in a file without tests guards those of every file', async (t) => {
  const files = {
    'test/a.js': `it('is tidy', () => {});`,
    'test/b.js': `it('leaks', () => { globalThis.leaked = true; });`,
    'test/z.js': `afterEach(() => { if (globalThis.leaked) throw new Error('a global was leaked'); });`,
  };
  await asNative(t, false, files, { check: (run) => assert.equal(run.file('test/b.js').status, 'failed') });
});

test('.only narrows the whole suite, unless it is forbidden', async (t) => {
  const files = {
    'test/a.js': `it('is unfinished', () => { throw new Error('no'); });`,
    'test/b.mjs': `describe('b', () => { it.only('is chosen', () => {}); it('is not', () => {}); });`,
  };
  await asNative(t, true, files, {
    check: (run) => assert.deepEqual(resultsOf(run), ['b is chosen passed']),
  });
  await asNative(t, false, {
    ...files,
    'test/a.js': `it('passes', () => {});`,
    '.mocharc.json': { 'forbid-only': true },
  });
});

test('with `parallel`, a top-level hook stays in its file', async (t) => {
  await asNative(t, true, {
    '.mocharc.json': { parallel: true, jobs: 2 },
    'test/a.js': `beforeEach(function () { if (this.currentTest.title !== 'a') throw new Error('no'); }); it('a', () => {});`,
    'test/b.js': `it('b', () => {});`,
  });
});

test("a passed file's timer that exits its idle worker fails the run", async (t) => {
  await asNative(t, false, {
    'test/a.js': `it('starts a watchdog', () => { setTimeout(() => process.exit(9), 200); });`,
    'test/b.js': `it('waits', (done) => setTimeout(done, 1000));`,
  });
});

test('a timeout that throws long after the last test is waited for', async (t) => {
  const files = {
    'test/a.js': `it('retries later', () => { setTimeout(() => { throw new Error('gave up'); }, 3600); });`,
  };
  await asNative(t, false, files, { workers: [1], check: ({ output }) => assert.match(output, /gave up/) });
});
