// What Gorgon adds to the run of one trivial file, counted in starts of a bare Node.
import { SYSTEM_PYTHON } from '../../scripts/system-packages.js';
import { project } from '../../test/support/project.ts';
import { sideBySide, time } from '../figures.js';
import { oneListener, SEALED, timing } from './common.js';

const node = (...args) => [process.execPath, ...args];
const FRAMEWORKS = [
  {
    runner: 'node',
    path: 'a.test.js',
    source: `require('node:test')('a', () => {});`,
    native: node('--test'),
  },
  {
    runner: 'mocha',
    framework: 'mocha-12',
    path: 'test/a.js',
    source: `it('a', () => {});`,
    native: node('node_modules/.bin/mocha'),
  },
  {
    runner: 'jest',
    framework: 'jest-30',
    path: 'a.test.js',
    source: `it('a', () => {});`,
    native: node('node_modules/.bin/jest'),
  },
  {
    runner: 'vitest',
    framework: 'vitest-4',
    path: 'a.test.js',
    source: `import { it } from 'vitest'; it('a', () => {});`,
    native: node('node_modules/.bin/vitest', 'run'),
  },
  { runner: 'rspec', path: 'spec/a_spec.rb', source: `describe('a') { it('b') {} }`, native: ['rspec'] },
  {
    runner: 'pytest',
    path: 'test_a.py',
    source: 'def test_a(): pass',
    env: { GORGON_PYTHON: SYSTEM_PYTHON },
    native: [SYSTEM_PYTHON, '-m', 'pytest'],
  },
];

export async function measure(t, { url, rounds }) {
  const { flags } = await oneListener(t, url, 2);
  const rows = { local: [], remote: [] };
  for (const { runner, framework, path, source, env, native } of FRAMEWORKS) {
    // The link to the packages leads to the same place on this machine's listener.
    const config = { runner, env, job: { install: false } };
    const p = project(t, { 'package.json': {}, 'gorgon.json': config, [path]: source }, { framework });
    const sides = {
      bare: timing(() => p.run(node('-e', ''))),
      native: timing(() => p.run(native)),
      local: timing(() => p.gorgon(['start'])),
      remote: timing(() => p.gorgon(['start', ...flags], SEALED)),
    };
    // A developer's runs are seconds apart, so a listener has got ready for the next.
    const rested = Object.entries(sides).map(([name, side]) => [name, () => rest().then(side)]);
    await sideBySide(1, sides);
    const seconds = await sideBySide(2 * rounds + 1, Object.fromEntries(rested));
    for (const [side, where, most] of [
      ['local', 'local', 4],
      ['remote', 'warm listener', 8],
    ]) {
      const starts = (seconds[side] - seconds.native) / seconds.bare;
      rows[side].push({
        measure: `one trivial file, ${runner}, ${where}`,
        Gorgon: time(seconds[side]),
        baseline: `${time(seconds.native)}, native`,
        result: `adds ${starts.toFixed(1)} starts of ${Math.round(seconds.bare * 1000)} ms`,
        target: `at most ${most}`,
        met: starts <= most,
      });
    }
  }
  return [...rows.local, ...rows.remote];
}

const rest = () => new Promise((resolve) => setTimeout(resolve, 300));
