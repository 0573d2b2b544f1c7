import assert from 'node:assert/strict';
import { test } from 'node:test';
import { refusedArgument } from '../../../src/runners/jest/arguments.ts';
import { jestRunner } from '../../../src/runners/jest/runner.ts';
import { project } from '../../support/project.ts';

const fromScript = (script) => jestRunner.fromScript(script.split(' '));

test('a script keeps its filters and reporters, and loses what is about workers and watching', () => {
  assert.deepEqual(fromScript('jest src -w 2 --reporters a b --bail 3 --max-workers=50% -t tax --watch'), {
    args: ['src', '--reporters', 'a', 'b', '-t', 'tax'],
    dropped: ['-w 2', '--bail 3', '--max-workers=50%', '--watch'],
  });
});

test('a pattern after a dropped option does not become a value of the option before it', () => {
  assert.deepEqual(fromScript('jest --selectProjects web -i tax').args, ['tax', '--selectProjects', 'web']);
});

test('a script that calls another program is not taken for Jest', () => {
  assert.equal(fromScript('jest-preview src'), undefined);
});

test('options that run no tests are refused, unless they are turned off', () => {
  assert.equal(refusedArgument(['--ci', '--list-tests']).word, '--list-tests');
  assert.match(refusedArgument(['-f']).hint, /--failed/);
  assert.equal(refusedArgument(['--listTests=false', 'init']), undefined);
});

test('Jest is detected by a dependency, a key of the manifest or a config file', (t) => {
  const { dir, write } = project(t, {});
  assert.equal(jestRunner.detect(dir, { devDependencies: { 'jest-diff': '30' } }), false);
  assert.equal(jestRunner.detect(dir, { devDependencies: { jest: '30' } }), true);
  assert.equal(jestRunner.detect(dir, { jest: {} }), true);
  write({ 'jest.config.ts': '' });
  assert.equal(jestRunner.detect(dir, {}), true);
});
