import { findProgram } from '../../scripts/system-packages.js';
import { project } from '../../test/support/project.ts';
import { ratioRow, sideBySide } from '../figures.js';
import { manyFiles, oneListener, SEALED, timing } from './common.js';

export async function measure(t, { url, rounds }) {
  const { flags } = await oneListener(t, url, 8);
  const files = manyFiles(80, (stem) => `${stem}.sh`, 'sleep 1');
  const p = project(t, { ...files, 'gorgon.json': { command: ['sh', '{file}'], files: '**/*.sh' } });
  const gorgon = timing(() => p.gorgon(['start', ...flags], SEALED));
  const peer = findProgram('parallel') && {
    parallel: timing(() => p.run(['parallel', '-j8', 'sh', ':::', ...Object.keys(files)])),
  };
  await gorgon();
  const seconds = await sideBySide(rounds, { gorgon, ...peer });
  const measured = '80 files of `sleep 1`, 8 slots, warm listener';
  return [
    ratioRow(measured, seconds.gorgon, ['ideal', 10], 1.05),
    ...(peer
      ? [ratioRow('the same', seconds.gorgon, ['GNU parallel, with no broker', seconds.parallel])]
      : []),
  ];
}
