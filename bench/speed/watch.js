// `--watch`: from a save to the verdict of the one file that it affects, beside the framework's cold run of it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { project } from '../../test/support/project.ts';
import { ratioRow, secondsOf, sideBySide } from '../figures.js';
import { timing } from './common.js';

const FRAMEWORKS = [
  { runner: 'vitest', framework: 'vitest-4', head: `import { it, expect } from 'vitest';`, args: ['run'] },
  { runner: 'jest', framework: 'jest-30', head: '', args: [] },
];
/** A developer's saves are seconds apart. Neither side is timed while the watch is still busy. */
const BETWEEN_SAVES_MS = 2000;

export async function measure(t, { rounds }) {
  const rows = [];
  for (const { runner, framework, head, args } of FRAMEWORKS) {
    let edits = 0;
    const source = () => `${head} it('adds', () => expect(${++edits} + 1).toBe(${edits + 1}));`;
    const tests = Object.fromEntries(['a', 'b', 'c', 'd', 'e'].map((name) => [`${name}.test.js`, source()]));
    const files = { 'package.json': {}, 'gorgon.json': { runner }, ...tests };
    const [p, copy] = [project(t, files, { framework }), project(t, files, { framework })];
    const watch = p.spawnGorgon(['start', '--watch', '--workers', '2']);
    /** Unlike `printed`, it does not poll, which would add to the time. */
    const shown = async (pattern) => {
      const signal = AbortSignal.timeout(90_000);
      while (!pattern.test(watch.stdout)) await once(watch.child.stdout, 'data', { signal });
    };
    const rest = async () => {
      await shown(/Waiting for a save\n$/);
      assert.match(watch.stdout, /PASS +Waiting for a save\n$/);
      await sleep(BETWEEN_SAVES_MS);
    };
    const cold = timing(() =>
      copy.run([process.execPath, `node_modules/.bin/${runner}`, ...args, 'a.test.js']),
    );
    const sides = {
      // Each side has a new edit to compile. The native one has its own copy, which the watch does not see.
      native: () => rest().then(() => (copy.write({ 'a.test.js': source() }), cold())),
      watch: async () => {
        await rest();
        watch.stdout = '';
        return secondsOf(() => (p.write({ 'a.test.js': source() }), shown(/^Files .*passed/m)));
      },
    };
    await sideBySide(1, sides);
    const seconds = await sideBySide(2 * rounds + 1, sides);
    watch.child.kill('SIGTERM');
    await watch.exited;
    const what = `--watch, from a save to one file's verdict, ${runner}`;
    rows.push(ratioRow(what, seconds.watch, ['native and cold', seconds.native], 1));
  }
  return rows;
}
