import { project } from '../../test/support/project.ts';
import { ratioRow, sideBySide } from '../figures.js';
import { oneListener, SEALED, timing } from './common.js';

const [REPEATS, SLOTS] = [200, 16];
const IDEAL = ['ideal', REPEATS / SLOTS];

const PROJECTS = {
  command: [{ 'wait.sh': 'sleep 1', 'gorgon.json': { command: ['sh', '{file}'], files: '*.sh' } }],
  mocha: [
    {
      'test/wait.js': `it('waits', (done) => setTimeout(done, 1000));`,
      'gorgon.json': { runner: 'mocha' },
    },
    { framework: 'mocha-12' },
  ],
};

export async function measure(t, { url, rounds }) {
  const { flags } = await oneListener(t, url, SLOTS);
  const rows = [];
  for (const [runner, [files, options]] of Object.entries(PROJECTS)) {
    const p = project(
      t,
      { ...files, 'gorgon.json': { ...files['gorgon.json'], job: { install: false } } },
      options,
    );
    const repeating = (where) =>
      timing(() => p.gorgon(['start', '--repeat', `${REPEATS}`, ...where], SEALED));
    const sides = { local: repeating(['--workers', `${SLOTS}`]), 'warm listener': repeating(flags) };
    await sides['warm listener']();
    for (const [where, seconds] of Object.entries(await sideBySide(rounds, sides)))
      rows.push(
        ratioRow(`${REPEATS} repeats of 1 s, ${SLOTS} slots, ${runner}, ${where}`, seconds, IDEAL, 1.15),
      );
  }
  return rows;
}
