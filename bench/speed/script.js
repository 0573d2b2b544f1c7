// What Gorgon adds to a test script that really runs, for each framework call in it.
import { project } from '../../test/support/project.ts';
import { sideBySide, time } from '../figures.js';
import { oneListener, SEALED, timing } from './common.js';

const MOST_SECONDS = 0.3;
const FRAMEWORKS = [
  { call: 'node --test', source: `require('node:test')('a', () => {});` },
  { call: 'mocha', framework: 'mocha-12', source: `it('a', () => {});` },
  { call: 'jest', framework: 'jest-30', source: `it('a', () => {});` },
  { call: 'vitest run', framework: 'vitest-4', source: `import { it } from 'vitest'; it('a', () => {});` },
];

export async function measure(t, { url, rounds }) {
  const { flags } = await oneListener(t, url, 2);
  const rows = [];
  for (const { call, framework, source } of FRAMEWORKS) {
    for (const names of [['a'], ['a', 'b', 'c']]) {
      const paths = names.map((name) => `${name}.test.js`);
      const files = {
        'package.json': {
          scripts: { test: ['true', ...paths.map((path) => `${call} ${path}`)].join(' && ') },
        },
        'gorgon.json': { job: { install: false } },
        ...Object.fromEntries(paths.map((path) => [path, source])),
      };
      const p = project(t, files, { framework });
      const sides = {
        native: timing(() => p.run(['npm', 'test'])),
        local: timing(() => p.gorgon(['start'])),
        remote: timing(() => p.gorgon(['start', ...flags], SEALED)),
      };
      await sideBySide(1, sides);
      const seconds = await sideBySide(2 * rounds + 1, sides);
      for (const [side, where] of Object.entries({ local: 'local', remote: 'warm listener' })) {
        const added = (seconds[side] - seconds.native) / paths.length;
        rows.push({
          measure: `a script with ${paths.length} of ${call}, ${where}`,
          Gorgon: time(seconds[side]),
          baseline: `${time(seconds.native)}, npm test`,
          result: `adds ${added.toFixed(2)} s a call`,
          target: `at most ${MOST_SECONDS}`,
          met: added <= MOST_SECONDS,
        });
      }
    }
  }
  return rows;
}
