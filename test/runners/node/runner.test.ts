import assert from 'node:assert/strict';
import { test } from 'node:test';
import { nodeRunner } from '../../../src/runners/node/runner.ts';
import { project } from '../../support/project.ts';

const fromScript = (script) => nodeRunner.fromScript(script.split(' '));

test('a script is taken only when --test is an option of Node', () => {
  assert.equal(fromScript('node run.js --test'), undefined);
  assert.equal(fromScript('node --test-only a.js'), undefined);
  assert.equal(fromScript('deno --test'), undefined);
  assert.deepEqual(fromScript('node -r ./boot.js --test spec'), {
    args: ['-r', './boot.js', 'spec'],
    dropped: [],
  });
});

test('options about the whole run are dropped with their values, and one after a path is a path', () => {
  assert.deepEqual(fromScript('node --test --test-reporter spec --watch --test-shard=1/2 a.js --test-only'), {
    args: ['a.js', './--test-only'],
    dropped: ['--test-reporter', 'spec', '--watch', '--test-shard=1/2'],
  });
});

test('it is detected by a script or by an import in a test file', (t) => {
  const detects = (files, scripts = {}) => nodeRunner.detect(project(t, files).dir, { scripts });
  assert.equal(detects({}, { unit: 'tsc && node --import tsx --test' }), true);
  assert.equal(detects({ 'src/deep/a.test.ts': `import 'node:test';` }), true);
  assert.equal(detects({ 'test/tax.js': `require('node:test');` }), true);
  assert.equal(detects({ 'test/a.js': `require('ava');` }, { test: 'node a.js && ava --test' }), false);
  assert.equal(detects({ 'node_modules/a/test.js': `require('node:test');` }), false);
});
