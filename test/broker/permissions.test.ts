import assert from 'node:assert/strict';
import { test } from 'node:test';
import { connectBroker } from '../../src/broker/amqp/amqp.ts';
import { addresses } from '../../src/protocol/names.ts';
import { onEnd, until } from '../support/project.ts';
import { startRabbit } from '../support/rabbitmq.ts';

test('a missing permission is reported once with its reason, and waited for', async (t) => {
  const rabbit = await startRabbit();
  onEnd(t, rabbit.close);
  const { hostname: host, username: user, password } = new URL(rabbit.url);
  const mayRead = (pattern) => rabbit.ctl(['set_permissions', user, '.*', '.*', pattern]);
  await mayRead('^$');
  const connection = { host, port: rabbit.port, user, password, vhost: '/', tls: false, heartbeat: 10 };
  const broker = await connectBroker(connection, new AbortController().signal);
  onEnd(t, broker.close);
  const changes = [];
  broker.watch((change) => changes.push(change));

  const waiting = Promise.all([
    broker.subscribe([addresses.cluster('a')], () => {}),
    broker.declare({ name: 'gorgon.v1.files.a', address: addresses.files('a'), expiresMs: 60_000 }),
  ]);
  await until(() => changes.length > 0, 'the refusal');
  assert.match(changes[0].reason, /^ACCESS_REFUSED.*gorgon\.v1\./);

  await mayRead('.*');
  await waiting;
  await until(() => changes.length > 1, 'the recovery');
  assert.deepEqual(
    changes.map(({ state }) => state),
    ['down', 'up'],
  );
});
