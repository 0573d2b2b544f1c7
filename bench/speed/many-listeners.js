// `many-listeners.js URL CLUSTER FOLDER COUNT`. Fifty machines do not fit on one, so their listeners and
// managers share a process, each pair with a connection of its own, and skip the sync.
import { join } from 'node:path';
import { connectInBackground } from '../../src/broker/amqp/amqp.ts';
import { loadCluster } from '../../src/config/cluster.ts';
import { Listener } from '../../src/listener/listener.ts';
import { managerOn } from '../../src/manager/manager.ts';

const [url, cluster, folder, count] = process.argv.slice(2);
const { connection, clusterId } = loadCluster({ cwd: folder, env: process.env, url, cluster });
const logger = { debug() {}, info() {}, warn: console.error, error: console.error };
const listeners = Array.from({ length: Number(count) }, (_, index) => {
  const broker = connectInBackground(connection);
  const name = `box-${process.pid}-${index}`;
  return new Listener({
    broker,
    logger,
    env: process.env,
    clusterId,
    name,
    slots: 20,
    maxJobs: 1,
    accepts: () => true,
    logRoot: join(folder, name),
    runManager: managerOn(broker, logger),
  });
});
await Promise.all(listeners.map(({ listening }) => listening));
console.log('listening');
