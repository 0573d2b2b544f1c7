import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { describe, test } from 'node:test';
import { connectBroker } from '../../src/broker/amqp/amqp.ts';
import { memoryBroker } from '../../src/broker/memory.ts';
import { sealed } from '../../src/broker/sealed.ts';
import { addresses, queues } from '../../src/protocol/names.ts';
import { until } from '../support/project.ts';
import { cuttableLink } from '../support/proxy.ts';
import { sharedBrokerUrl } from '../support/rabbitmq.ts';

function rabbitBroker(url = sharedBrokerUrl()) {
  const { hostname: host, port, username: user, password } = new URL(url);
  const connection = { host, port: Number(port), user, password, vhost: '/', tls: false, heartbeat: 10 };
  return connectBroker(connection, new AbortController().signal);
}

const envelope = (text) => ({ contentType: 'text/plain', version: 7, body: Buffer.from(text) });
const texts = (envelopes) => envelopes.map(({ body }) => body.toString());

for (const [kind, open] of Object.entries({
  memory: memoryBroker,
  RabbitMQ: rabbitBroker,
  sealed: () => sealed(memoryBroker(), randomUUID()),
})) {
  async function setUp(t) {
    const broker = await open();
    const id = randomUUID();
    const queue = { name: queues.files(id), address: addresses.files(id), expiresMs: 60_000 };
    t.after(() => broker.remove(queue.name).then(broker.close));
    const send = (...bodies) =>
      Promise.all(bodies.map((body) => broker.publish(queue.address, envelope(body))));
    const consume = (consumers, prefetch) => {
      const got = [];
      const { close, resize } = broker.consume(queue, { consumers, prefetch }, (delivery) =>
        got.push(delivery),
      );
      return {
        got,
        close,
        resize,
        count: (count) => until(() => got.length >= count, `${count} deliveries`),
      };
    };
    return { broker, id, queue, send, consume };
  }

  describe(`the ${kind} broker`, () => {
    test('gives every subscriber of an address its messages, in order, and no others', async (t) => {
      const { broker, id } = await setUp(t);
      const [both, one] = [[], []];
      await broker.subscribe([addresses.cluster(id), addresses.direct(id)], (envelope) =>
        both.push(envelope),
      );
      const second = await broker.subscribe([addresses.cluster(id)], (envelope) => one.push(envelope));
      await broker.publish(addresses.direct(id), envelope('1'));
      await broker.publish(addresses.cluster(id), envelope('2'));
      await until(() => one.length > 0, 'a message');
      await second.close();
      await broker.publish(addresses.cluster(id), envelope('3'));
      await until(() => both.length === 3, 'three messages');

      assert.deepEqual(both, ['1', '2', '3'].map(envelope));
      assert.deepEqual(texts(one), ['2']);
    });

    test('hands a consumer its next message only after it acknowledges the last', async (t) => {
      const { broker, queue, send, consume } = await setUp(t);
      await broker.declare(queue);
      await send('1', '2', '3', '4');
      const first = consume(2, 1);
      await first.count(2);
      const second = consume(1, 1);
      await second.count(1);
      first.got[0].ack();
      await first.count(3);

      assert.deepEqual([texts(first.got), texts(second.got)], [['1', '2', '4'], ['3']]);
    });

    test('redelivers, and marks, what a departed consumer had not acknowledged', async (t) => {
      const { broker, queue, send, consume } = await setUp(t);
      await broker.declare(queue);
      await send('done', 'open');
      const first = consume(1, 2);
      await first.count(2);
      first.got[0].ack();
      await first.close();
      first.got[1].ack();
      await send('fresh');
      const second = consume(1, 5);
      await second.count(2);

      const marks = Object.fromEntries(second.got.map(({ body, redelivered }) => [body, redelivered]));
      assert.deepEqual(marks, { open: true, fresh: false });
    });

    test('keeps a consumer through a queue that is missing, purged, removed and made again', async (t) => {
      const { broker, queue, send, consume } = await setUp(t);
      await broker.purge(queue.name);
      await send('before the queue');
      await broker.declare(queue);
      await send('purged');
      await broker.purge(queue.name);
      const consumer = consume(1, 5);
      await send('first');
      await consumer.count(1);
      await broker.remove(queue.name);
      await send('while removed');
      await broker.declare(queue);
      await send('second');
      await consumer.count(2);

      assert.deepEqual(texts(consumer.got), ['first', 'second']);
    });

    test('takes more, or fewer, as the number of consumers changes', async (t) => {
      const { broker, queue, send, consume } = await setUp(t);
      await broker.declare(queue);
      await send('1', '2');
      const first = consume(0, 1);
      first.resize(2);
      await first.count(2);
      first.resize(0);
      const second = consume(1, 5);
      // A cancel takes a round trip, so the first acknowledges nothing until the second has had a message.
      await send('3');
      await second.count(1);
      for (const delivery of first.got) delivery.ack();
      await send('4', '5');
      await second.count(3);

      assert.deepEqual(
        [texts(first.got), texts(second.got)],
        [
          ['1', '2'],
          ['3', '4', '5'],
        ],
      );
    });

    test('refuses to publish once the signal has aborted', async (t) => {
      const { broker, queue } = await setUp(t);
      await assert.rejects(
        broker.publish(queue.address, envelope('x'), AbortSignal.abort(new Error('stop'))),
        /stop/,
      );
    });
  });
}

test('a queue is declared and bound without waiting for any answer from RabbitMQ', async (t) => {
  const link = await cuttableLink(sharedBrokerUrl());
  const [far, near] = await Promise.all([rabbitBroker(link.url), rabbitBroker()]);
  const id = randomUUID();
  const queue = { name: queues.files(id), address: addresses.files(id), expiresMs: 60_000 };
  t.after(() => Promise.all([far.close(), near.remove(queue.name).then(near.close)]).then(link.close));
  link.holdAnswers();
  const declared = far.declare(queue);
  const got = [];
  near.consume(queue, { consumers: 1, prefetch: 1 }, (delivery) => got.push(delivery));
  await until(() => near.publish(queue.address, envelope('x')).then(() => got.length > 0), 'a message');

  link.mend();
  assert.equal(await declared, queue.name);
});

test('a lock has one holder until it is given back or its connection ends, and a record can be read again', async (t) => {
  const [first, second] = await Promise.all([rabbitBroker(), rabbitBroker()]);
  const [id, { signal }] = [randomUUID(), t];
  const record = { name: queues.ciRecord(id), address: addresses.files(id), expiresMs: 60_000 };
  t.after(() => first.remove(record.name).then(first.close));
  const lock = (broker) => broker.store.lock(queues.ciLock(id), signal);

  assert.deepEqual(await first.store.read(record, signal), []);
  await first.store.write(record, [envelope('old')], signal);
  await first.store.write(record, ['1', '2'].map(envelope), signal);
  for (const broker of [second, first])
    assert.deepEqual(texts(await broker.store.read(record, signal)), ['1', '2']);

  const held = await lock(first);
  assert.equal(await lock(second), undefined);
  await held.close();
  assert.ok(await lock(second));
  assert.equal(await lock(first), undefined);
  await second.close();
  await until(() => lock(first), 'the lock');
});
