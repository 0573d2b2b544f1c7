import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { connectBroker } from '../../../src/broker/amqp/amqp.ts';
import { loadCluster } from '../../../src/config/cluster.ts';
import { sendGemCommand, packageCommand } from '../../../src/fleet/gem.ts';
import { pingCluster } from '../../../src/fleet/ping.ts';
import { cluster } from '../../support/cluster.ts';
import { onEnd, until } from '../../support/project.ts';

async function connect(t, pool, listener, secret) {
  const { connection } = loadCluster({ cwd: listener.dir, env: {}, url: pool.url });
  const broker = await connectBroker({ ...connection, secret }, new AbortController().signal);
  onEnd(t, () => broker.close());
  return broker;
}

const idOf = async (broker, pool) => (await pingCluster(broker, pool.id, 1)).listeners[0].id;
const logged = (listener, message) => listener.log().filter(({ msg }) => msg === message);

test('a recorded order does nothing, even with no seal to stop it', async (t) => {
  const pool = cluster(t);
  const listener = await pool.listener('box');
  const broker = await connect(t, pool, listener);
  const recording = [];
  const recorder = { ...broker, publish: (to, sent) => (recording.push(sent), broker.publish(to, sent)) };
  const uninstall = { order: { action: 'uninstall' }, chunks: [] };
  const id = await idOf(broker, pool);
  assert.equal((await sendGemCommand(recorder, id, uninstall, () => {})).stage, 'completed');

  /** A listener hears one link's messages in order, so it has heard these by the time the list is done. */
  async function replayTo(target) {
    const to = { exchange: 'gorgon.v1.gem', key: `listener.${await idOf(broker, pool)}` };
    const list = () =>
      sendGemCommand(broker, to.key.slice(9), { order: { action: 'list' }, chunks: [] }, () => {});
    await list();
    for (const sent of recording) await broker.publish(to, sent);
    await list();
    const actions = () => logged(target, 'gem started').map(({ action }) => action);
    await until(() => actions().filter((action) => action === 'list').length === 2, 'the log');
    return actions();
  }

  assert.deepEqual(await replayTo(listener), ['uninstall', 'list', 'list']);
  await listener.stop();
  const successor = await pool.listener('box');
  assert.deepEqual(await replayTo(successor), ['list', 'list']);
  assert.match(logged(successor, 'dropped a message')[0].reason, /answers no challenge/);
});

test('with a secret, a package that is altered or leaves its folder is refused', async (t) => {
  const pool = cluster(t);
  const secret = 'c8Jq2vXw5nTz7RbK4mYd9HsF3gLp6aEu';
  const listener = await pool.listener('box', { config: { secret } });
  const broker = await connect(t, pool, listener, secret);
  const id = await idOf(broker, pool);
  const holding = (path, text) => packageCommand(new Map([[path, Buffer.from(text)]]));

  for (const [command, reason] of [
    [{ ...holding('dist/a', 'one'), chunks: holding('dist/a', 'two').chunks }, /does not match its digest/],
    [holding('dist/../../../../escaped', ''), /something other than package.json, bin and dist/],
    [holding('dist/a', 'one'), /holds no whole Gorgon/],
  ]) {
    const { stage, output } = await sendGemCommand(broker, id, command, () => {});
    assert.equal(stage, 'failed');
    assert.match(output, reason);
  }
  assert.deepEqual(fs.readdirSync(join(listener.workspaceRoot, '.versions', 'box')), []);
  assert.ok(!fs.existsSync(join(listener.workspaceRoot, 'escaped')));
});
