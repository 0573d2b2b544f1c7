// The whole way of an edit: the source copy, then rsync through the broker into a workspace.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { connectBroker } from '../../src/broker/amqp/amqp.ts';
import { loadCluster } from '../../src/config/cluster.ts';
import { addresses } from '../../src/protocol/names.ts';
import { pullSource } from '../../src/sync/pull.ts';
import { serveSource } from '../../src/sync/serve.ts';
import { copySource } from '../../src/sync/source-copy.ts';
import { onEnd, project, tempFolder, userEnv } from '../../test/support/project.ts';
import { ratioRow, secondsOf, sideBySide } from '../figures.js';
import { manyFiles, SEALED, timing } from './common.js';

const SOURCE = 'export const line = "of a source file";\n'.repeat(100);

export async function measure(t, { url, rounds }) {
  const { signal } = new AbortController();
  const env = userEnv(t);
  const { connection } = loadCluster({ cwd: tempFolder(t), url, ...SEALED });
  const [originator, listener] = await Promise.all([1, 2].map(() => connectBroker(connection, signal)));
  onEnd(t, () => Promise.all([originator.close(), listener.close()]));
  const rows = [];
  for (const count of [5000, 50_000]) {
    const p = project(
      t,
      manyFiles(count, (stem) => `src/${stem}.js`, SOURCE),
    );
    const [workspace, copy] = [join(tempFolder(t), 'project'), tempFolder(t)];
    const selection = {
      root: p.dir,
      stateFolder: join(p.dir, '.gorgon'),
      exclude: [],
      include: [],
      installsPackage: async () => true,
    };
    const common = { withDependencies: false, env, signal };
    const edited = (side) => () => (p.write({ 'src/0/0.js': `${SOURCE}// ${randomUUID()}\n` }), side());
    const gorgon = () =>
      secondsOf(async () => {
        const address = addresses.sync(randomUUID());
        const copy = await copySource({ ...selection, ...common });
        const server = serveSource({
          ...common,
          broker: originator,
          address,
          copy: Promise.resolve(copy),
        });
        await pullSource({ ...common, broker: listener, address, workspace });
        await server.close().finally(copy.release);
      });
    const sides = {
      gorgon: edited(gorgon),
      rsync: edited(timing(() => p.run(['rsync', '-a', '--checksum', '--delete', './', copy]))),
    };
    await sideBySide(1, sides);
    const seconds = await sideBySide(2 * rounds + 1, sides);
    rows.push(
      ratioRow(
        `sync of a one-line edit in ${count.toLocaleString('en-US')} files`,
        seconds.gorgon,
        ['local `rsync --checksum`', seconds.rsync],
        3,
      ),
    );
  }
  return rows;
}
