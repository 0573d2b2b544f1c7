import { SYSTEM_PYTHON } from '../../scripts/system-packages.js';
import { project } from '../../test/support/project.ts';
import { ratioRow, sideBySide } from '../figures.js';
import { oneListener, SEALED, timing } from './common.js';

const [REPEATS, SLOTS] = [200, 16];
const IDEAL = ['ideal', REPEATS / SLOTS];

const waits = (test) => `${test}('waits', () => new Promise((done) => setTimeout(done, 1000)));`;
/** For each runner: its one file, its config, and its packages. */
const PROJECTS = {
  command: [{ 'wait.sh': 'sleep 1' }, { command: ['sh', '{file}'], files: '*.sh' }],
  rspec: [{ 'spec/wait_spec.rb': `RSpec.describe('it') { it('waits') { sleep 1 } }` }],
  pytest: [
    { 'test_wait.py': 'import time\ndef test_waits(): time.sleep(1)' },
    { env: { GORGON_PYTHON: SYSTEM_PYTHON } },
  ],
  node: [{ 'wait.test.js': waits(`require('node:test')`) }],
  jest: [{ 'wait.test.js': waits('test'), 'package.json': {} }, {}, 'jest-30'],
  mocha: [{ 'test/wait.js': waits('it') }, {}, 'mocha-12'],
};

export async function measure(t, { url, rounds }) {
  const { flags } = await oneListener(t, url, SLOTS);
  const rows = [];
  for (const [runner, [files, config, framework]] of Object.entries(PROJECTS)) {
    const p = project(
      t,
      { ...files, 'gorgon.json': { runner, ...config, job: { install: false } } },
      { framework },
    );
    const start = (...args) => timing(() => p.gorgon(['start', ...flags, ...args], SEALED));
    await start()();
    const { gorgon } = await sideBySide(rounds, { gorgon: start('--repeat', `${REPEATS}`) });
    rows.push(ratioRow(`${REPEATS} repeats of 1 s, ${SLOTS} slots, ${runner}`, gorgon, IDEAL, 1.15));
  }
  return rows;
}
