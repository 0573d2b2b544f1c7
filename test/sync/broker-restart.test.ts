import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import { connectBroker } from '../../src/broker/amqp/amqp.ts';
import { onEnd } from '../support/project.ts';
import { startRabbit } from '../support/rabbitmq.ts';
import { describeTree, syncedProject } from '../support/tree.ts';

test('the tree arrives though RabbitMQ is killed in mid-transfer and comes back empty', async (t) => {
  const p = syncedProject(t, { 'a.js': 'text', 'big.bin': randomBytes(20e6) });
  const rabbit = await startRabbit();
  onEnd(t, rabbit.close);
  const { hostname: host, username: user, password } = new URL(rabbit.url);
  const connection = { host, port: rabbit.port, user, password, vhost: '/', tls: false, heartbeat: 10 };
  const [originator, listener] = await Promise.all([1, 2].map(() => connectBroker(connection, p.signal)));
  onEnd(t, () => Promise.all([originator.close(), listener.close()]));

  let sentBytes = 0;
  let restarted;
  const publish = (to, envelope, signal) => {
    sentBytes += envelope.body.length;
    if (sentBytes > 5e6) restarted ??= rabbit.kill().then(() => rabbit.start({ wipe: true }));
    return originator.publish(to, envelope, signal);
  };
  await p.serve({ broker: { ...originator, publish } });
  await p.pull({ broker: listener }).finally(() => restarted);
  assert.ok(restarted);
  assert.deepEqual(describeTree(p.workspace), describeTree(p.root));
});
