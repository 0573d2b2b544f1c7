import assert from 'node:assert/strict';
import { test } from 'node:test';
import { argsFromScript } from '../../../src/runners/mocha/arguments.ts';

test("a script's arguments are kept, less watching", () => {
  assert.deepEqual(argsFromScript('mocha -r ./boot.js -R dot spec/ --jobs=4 --watch --exit'.split(' ')), {
    args: ['-r', './boot.js', '-R', 'dot', 'spec/', '--jobs=4', '--exit'],
    dropped: ['--watch'],
  });
});

test('only a call of Mocha is taken for one', () => {
  assert.deepEqual(argsFromScript(['./node_modules/.bin/_mocha']), { args: [], dropped: [] });
  assert.equal(argsFromScript(['electron-mocha']), undefined);
  assert.equal(argsFromScript(['nyc', 'mocha']), undefined);
});
