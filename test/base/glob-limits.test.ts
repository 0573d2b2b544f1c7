import assert from 'node:assert/strict';
import { test } from 'node:test';
import { expandsTooFar, search } from '../../src/base/fs/glob-limits.ts';
import { matchGlob } from '../../src/project/globs.ts';
import { membersOf } from '../../src/project/monorepo-members.ts';
import { changedFiles } from '../../src/runners/worker-kit/changed-files.ts';
import { project } from '../support/project.ts';

const HUGE = '{a,b}'.repeat(40);

test('braces are counted without being expanded', () => {
  const refused = [
    HUGE,
    `{x,${HUGE}}`,
    `{${HUGE}}`,
    `{x,{${HUGE},`,
    '{a,{b,c}}'.repeat(9),
    '{"}",a}'.repeat(40),
    '{,}'.repeat(40),
    '{1..99999999}',
    '{99999999..-1}',
    '{1..1e9..2}',
    '{a..z}'.repeat(3),
    '{1..999}/{1..999}',
  ];
  for (const glob of refused) assert.ok(expandsTooFar(glob), glob);
  const allowed = [
    '{a,b}'.repeat(13),
    '{1..100}{1..100}',
    '{0..99999..1000}',
    '\\{a,b\\}'.repeat(40),
    '{../a,../b}',
    '}{',
  ];
  for (const glob of allowed) assert.ok(!expandsTooFar(glob), glob);
});

test("workspaces' patterns and a listener's artifacts are limited too", async (t) => {
  const { dir } = project(t, {});
  assert.throws(() => membersOf(dir, [HUGE], undefined), /10,000 patterns/);
  await assert.rejects(changedFiles(dir, ['a', `!${HUGE}`], 0), /10,000 patterns/);
});

test('only a glob that may backtrack is searched under a deadline', async () => {
  const way = (glob) => search([glob], { sync: () => 'limited', async: async () => 'free' });
  for (const glob of ['**/?(*.)+(spec|test).[jt]s', '**/*.+(ts|tsx)', 'a/**/b/**/*.*.js'])
    assert.equal(await way(glob), 'free', glob);
  for (const glob of ['+(ab|a|b)c', '*(*a)b', '+(a|?)b', '([a-z]+)+b', '?(a)'.repeat(30), '**/a/'.repeat(20)])
    assert.equal(await way(glob), 'limited', glob);
});

test('a search that backtracks without end is stopped, and a quick one of its kind is not', async (t) => {
  const { dir: cwd } = project(t, { ['a'.repeat(100)]: '' });
  assert.equal((await matchGlob('*a'.repeat(20), { cwd })).length, 1);
  await assert.rejects(matchGlob(`${'*a'.repeat(20)}b`, { cwd }), /takes over 5 s to match/);
});
