import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { launch, project, ROOT, tempFolder } from '../../test/support/project.ts';
import { ratioRow, sideBySide } from '../figures.js';
import { manyFiles, SEALED, timing } from './common.js';
import { SIMULATED, simulateWorkers } from './simulator.js';

export async function measure(t, { url, rounds }) {
  const env = { ...SEALED.env, ...simulateWorkers(t, () => ({ loadMs: 0, testsMs: [2000] })) };
  const [cluster, outfile] = [randomUUID(), join(ROOT, '.cache', 'many-listeners.mjs')];
  const banner = {
    js: `import { createRequire as from_ } from 'node:module'; const require = from_(import.meta.url);`,
  };
  await build({
    entryPoints: [join(ROOT, 'bench/speed/many-listeners.js')],
    bundle: true,
    platform: 'node',
    format: 'esm',
    outfile,
    banner,
  });
  const halves = [1, 2].map(() =>
    launch(t, [process.execPath, outfile, url, cluster, tempFolder(t), '25'], { env }),
  );
  await Promise.all(halves.map((half) => half.printed(/listening/)));

  const p = project(t, { ...manyFiles(10_000, (stem) => `t/${stem}.rb`, ''), 'gorgon.json': SIMULATED });
  const run = timing(() => p.gorgon(['start', '--url', url, '--cluster', cluster], SEALED));
  const { gorgon } = await sideBySide(rounds, { gorgon: () => sleep(1000).then(run) });
  return [
    ratioRow('10,000 files of 2 s, 1,000 slots on 50 connections (simulated)', gorgon, ['ideal', 20], 1.15),
  ];
}
