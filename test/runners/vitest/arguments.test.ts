import assert from 'node:assert/strict';
import { test } from 'node:test';
import { argsFromScript } from '../../../src/runners/vitest/arguments.ts';

const read = (script) => argsFromScript(script.split(' '));

test('a script keeps its filters and options, without the subcommand', () => {
  assert.deepEqual(read('vitest run src -t adds --project=web'), {
    args: ['src', '-t', 'adds', '--project=web'],
    dropped: [],
  });
  assert.deepEqual(read('node_modules/.bin/vitest'), { args: [], dropped: [] });
  assert.deepEqual(read('vitest run bench').args, ['run', 'bench']);
});

test('what Gorgon cannot honour is dropped with its value, and the filter after it stays', () => {
  assert.deepEqual(read('vitest --reporter dot a --coverage b --maxWorkers=1 c --watch false --bail 1'), {
    args: ['--reporter', 'dot', 'a', '--coverage', 'b', '--maxWorkers=1', 'c'],
    dropped: ['--watch', 'false', '--bail', '1'],
  });
});

test('other programs, and commands that run no tests, are not taken', () => {
  for (const script of ['jest', 'vitest-preview', 'vitest bench', 'vitest list']) {
    assert.equal(read(script), undefined, script);
  }
});
