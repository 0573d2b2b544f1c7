import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PROTOCOL_VERSION } from '../../src/protocol/codec.ts';
import { PING_VERSION } from '../../src/protocol/ping.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, until } from '../support/project.ts';
import { assertAllPassed, gatedProject, holding, occurrences } from './gated.ts';
import { onChannel } from './raw-amqp.ts';

const options = (version, contentType = 'application/json') => ({
  contentType,
  headers: { 'gorgon-protocol': version },
});

const BAD = [
  ['{ not json', options(PROTOCOL_VERSION), /not JSON/],
  ['null', options(PROTOCOL_VERSION), /expected object/],
  ['{"type":"dance"}', options(PROTOCOL_VERSION), /Invalid (input|discriminator)/],
  ['{"type":"wake"}', options(PROTOCOL_VERSION, 'text/html'), /content type is unknown/],
  ['{"type":"wake"}', {}, /content type is unknown/],
  ['{"type":"wake"}', options(99), /protocol 99/],
  [JSON.stringify({ type: 'x'.repeat(2 ** 20) }), options(PROTOCOL_VERSION), /over the limit/],
];

test('bad messages are logged and dropped, at every address of a running job', async (t) => {
  const pool = cluster(t);
  const box = await pool.listener('box-1');
  const p = gatedProject(t, holding(2));
  const run = p.begin(pool.flags);
  await p.started(1);
  const { job } = box.log().find(({ msg }) => msg === 'job started');
  const targets = [
    ['jobs', `cluster.${pool.id}`],
    ['jobs', `originators.${pool.id}`],
    ['ping', `cluster.${pool.id}`],
    ['replies', job],
    ['files', job],
    ['sync', job],
  ];
  await onChannel(pool.url, async (channel) => {
    for (const [exchange, key] of targets) {
      for (const [body, properties] of BAD)
        channel.publish(`gorgon.v1.${exchange}`, key, Buffer.from(body), properties);
    }
    await channel.waitForConfirms();
  });
  const logs = () => [box.stdout, p.read('.gorgon/originator.log')];
  await until(
    () => logs().every((log) => occurrences(log, 'dropped a message') >= 2 * BAD.length),
    'both logs to tell',
  );
  p.release();

  assertAllPassed(await run.finished, 2);
  for (const log of logs()) for (const [, , reason] of BAD) assert.match(log, reason);
  assertExit(await p.gorgon(['ping', ...pool.flags]), 0);
});

test('a listener of another protocol version is explained to the user', async (t) => {
  const pool = cluster(t);
  const p = gatedProject(t, { a: '' });
  const future = {
    type: 'pong',
    id: 'x',
    name: 'box-9',
    version: '9.0.0',
    protocol: 9,
    slots: 1,
    busy: 0,
    platform: 'p',
    node: '30',
    tags: [],
  };
  const [run, ping] = await onChannel(pool.url, async (channel) => {
    await channel.assertExchange('gorgon.v1.ping', 'direct', { durable: true });
    const { queue } = await channel.assertQueue('', { exclusive: true });
    await channel.bindQueue(queue, 'gorgon.v1.ping', `cluster.${pool.id}`);
    await channel.consume(queue, ({ content }) => {
      channel.publish(
        'gorgon.v1.ping',
        `asker.${JSON.parse(content).asker}`,
        Buffer.from(JSON.stringify(future)),
        options(PING_VERSION),
      );
    });
    return Promise.all([p.start([...pool.flags, '--wait', '2']), p.gorgon(['ping', ...pool.flags])]);
  });

  assertExit(run, 3);
  assert.match(run.output, /box-9 cannot join: its Gorgon 9\.0\.0 speaks protocol 9/);
  assert.match(ping.stdout, /box-9 +9\.0\.0 \(ours is /);
});
