// Fifty machines do not fit on one, so their listeners and managers share this process, each pair with
// a connection of its own, and skip the sync.
import { randomUUID } from 'node:crypto';
import { patientBroker } from '../../src/broker/amqp/amqp.ts';
import { loadCluster } from '../../src/config/cluster.ts';
import { Listener } from '../../src/listener/listener.ts';
import { managerOn } from '../../src/manager/manager.ts';
import { onEnd, project, tempFolder, until, userEnv } from '../../test/support/project.ts';
import { ratioRow, sideBySide } from '../figures.js';
import { manyFiles, SEALED, timing } from './common.js';
import { SIMULATED, simulateWorkers } from './simulator.js';

const logger = { debug() {}, info() {}, warn: console.error, error: console.error };

export async function measure(t, { url, rounds }) {
  const env = userEnv(
    t,
    simulateWorkers(t, () => ({ loadMs: 0, testsMs: [2000] })),
  );
  const { connection, clusterId } = loadCluster({
    cwd: tempFolder(t),
    url,
    cluster: randomUUID(),
    ...SEALED,
  });
  const listeners = Array.from({ length: 50 }, (_, index) => {
    const broker = patientBroker(connection);
    const listener = new Listener({
      broker,
      logger,
      env,
      clusterId,
      name: `box-${index + 1}`,
      slots: 20,
      maxJobs: 1,
      accepts: () => true,
      logRoot: tempFolder(t),
      withSource: (job, _context, use) => use(job.root),
      runManager: managerOn(broker, logger),
    });
    onEnd(t, () => listener.stop().then(broker.close));
    return listener;
  });
  await Promise.all(listeners.map(({ listening }) => listening));
  const p = project(t, { ...manyFiles(10_000, (stem) => `t/${stem}.rb`, ''), 'gorgon.json': SIMULATED });
  const run = timing(() => p.gorgon(['start', '--url', url, '--cluster', clusterId], SEALED));
  const idle = () => until(() => listeners.every(({ load }) => load.running === 0), 'idle listeners');
  const { gorgon } = await sideBySide(rounds, { gorgon: () => idle().then(run) });
  return [
    ratioRow('10,000 files of 2 s, 1,000 slots on 50 connections (simulated)', gorgon, ['ideal', 20], 1.15),
  ];
}
