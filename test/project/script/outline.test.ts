import assert from 'node:assert/strict';
import { test } from 'node:test';
import { outlineOf } from '../../../src/project/script/outline.ts';

const outline = (scripts) => outlineOf(typeof scripts === 'string' ? { test: scripts } : scripts, 'test');

test("a call's line keeps its wrappers and what sets its variables, and no other step", () => {
  for (const [scripts, lines, others] of [
    ['eslint . && TZ=UTC mocha a', ['TZ=UTC mocha a'], ['eslint .']],
    ['. ./.env && tsc && nyc mocha a > log', ['. ./.env && nyc mocha a'], ['tsc']],
    ['export A=$(cat a); (cd docs && make) && jest', ['export A=$(cat a) && jest'], ['make']],
    [
      { pretest: 'tsc', test: 'dotenv -- npm run unit -- a', unit: 'eslint jest && mocha' },
      ["dotenv -- sh -c 'mocha a'"],
      ['tsc', 'eslint jest'],
    ],
    [
      { test: 'run-s lint test:*', lint: 'xo', 'test:a': 'mocha a', 'test:b': 'jest' },
      ['mocha a', 'jest'],
      ['xo'],
    ],
    ['if true; then mocha; fi', [], ['true', 'mocha']],
    ['docker compose run app jest', [], ['docker compose run app jest']],
    [{ test: 'npm run again', again: 'npm run test' }, [], ['npm run test']],
  ]) {
    const found = outline(scripts);
    const actual = [found.calls.map(({ line }) => line), found.others.map(({ typed }) => typed)];
    assert.deepEqual(actual, [lines, others], JSON.stringify(scripts));
  }
});

test("a task runner is no call, though it names one, and its wrappers are its packages'", () => {
  const { calls, delegations } = outline('dotenv -- pnpm -r exec jest');
  assert.deepEqual([calls, delegations[0].wrap('cd a && jest')], [[], "dotenv -- sh -c 'cd a && jest'"]);
});

test('scripts that each call the next twice are read in bounded time', () => {
  const chain = Array.from({ length: 60 }, (_, at) => [`s${at}`, `npm run s${at + 1} && npm run s${at + 1}`]);
  assert.ok(outline({ test: 'npm run s0', ...Object.fromEntries(chain) }).scripts.length < 1000);
});
