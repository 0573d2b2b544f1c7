import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { assertAsNative, assertRepeatable } from '../as-native.ts';

const PASSES = `test('passes', () => {});`;
const asNative = (t, passes, { flags = '', jest, ...files }, more) =>
  assertAsNative(t, {
    files: {
      'package.json': { scripts: { test: `jest ${flags}` }, jest: { transform: {}, ...jest } },
      'a.test.js': PASSES,
      ...files,
    },
    framework: 'jest-30',
    native: ['npm', 'test'],
    workers: [2],
    passes,
    ...more,
  });

test('an error in what globalSetup left running fails the run', async (t) => {
  const files = {
    jest: { globalSetup: './serve.js' },
    'serve.js': `module.exports = () => new Promise((listening) => {
      const server = require('node:net').createServer((socket) => { socket.destroy(); throw new Error('no such route'); });
      server.unref().listen(0, '127.0.0.1', () => listening((process.env.PORT = server.address().port)));
    });`,
    'a.test.js': `test('calls', (done) => { require('node:net').connect(process.env.PORT, '127.0.0.1').on('error', () => {}).on('close', () => done()); });`,
  };
  await asNative(t, false, files, { check: ({ output }) => assert.match(output, /no such route/) });
});

test("globalTeardown's exit code counts, unless forceExit overrules it", async (t) => {
  const files = {
    jest: { globalTeardown: './audit.js' },
    'audit.js': `module.exports = () => { console.error('2 locks are held'); process.exitCode = 2; };`,
  };
  await asNative(t, false, files, { check: ({ output }) => assert.match(output, /2 locks are held/) });
  await asNative(t, true, { ...files, flags: '--forceExit' });
});

test("a test environment's exit code counts only where Jest runs in band", async (t) => {
  const files = {
    jest: { testEnvironment: './strict.js', cache: false },
    'strict.js': `process.exitCode = 1;\nmodule.exports = require('jest-environment-node').default;`,
    'b.test.js': PASSES,
  };
  await asNative(t, false, { ...files, flags: '--runInBand' });
  await asNative(t, true, { ...files, flags: '--maxWorkers=2' });
});

test('a failure under `randomize` shows its seed, and its command repeats the order', async (t) => {
  const app = project(
    t,
    {
      'package.json': { jest: { transform: {}, randomize: true } },
      'a.test.js': `const order = [];
        test.each([...'123456789'])('%s', (n) => { if (order.push(n) === 9) throw new Error('order ' + order.join('')); });`,
    },
    { framework: 'jest-30' },
  );
  const run = await app.start();

  assertExit(run, 1);
  await assertRepeatable(run, app, 'a.test.js');
});
