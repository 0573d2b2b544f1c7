import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { until } from '../support/project.ts';
import { startRabbit } from '../support/rabbitmq.ts';
import { assertAllPassed, gatedProject, holding } from './gated.ts';
import { onChannel } from './raw-amqp.ts';

let rabbit;
before(async () => (rabbit = await startRabbit()));
after(() => rabbit.close());

/** A job with one file running and three in the queue. */
async function midJob(t) {
  const pool = cluster(t, { url: rabbit.url });
  const box = await pool.listener('box-1');
  const p = gatedProject(t, holding(4));
  const run = p.begin(pool.flags);
  await p.started(1);
  const { job } = box.log().find(({ msg }) => msg === 'job started');
  async function finish() {
    p.release();
    const ended = await run.finished;
    assertAllPassed(ended, 4);
    assert.equal(
      await onChannel(rabbit.url, (channel) =>
        channel.checkQueue(`gorgon.v1.files.${job}`).catch(() => 'gone'),
      ),
      'gone',
    );
    return ended;
  }
  return { pool, box, p, run, job, finish };
}

test('a broker that restarts costs only time, and a listener started meanwhile waits for it', async (t) => {
  const { pool, box, p, run, finish } = await midJob(t);
  await rabbit.stop();
  await Promise.all([run.printed(/Lost the broker/), box.printed(/no broker; trying again/)]);
  const late = await pool.listener('box-2', { wait: false });
  await late.printed(/no broker; trying again/);
  await rabbit.start();
  await until(() => p.starts().some(({ listener }) => listener === 'box-2'), 'the late listener to join');

  assert.match((await finish()).output, /The broker is back/);
  assert.equal(p.starts().length, 4, 'a file ran twice');
});

test('a broker that is killed, and comes back with nothing, is filled again', async (t) => {
  const { p, finish } = await midJob(t);
  await rabbit.kill();
  p.release();
  await rabbit.start({ wipe: true });
  await finish();
});

test('a broker that is short of memory is waited for', async (t) => {
  const { p, run, finish } = await midJob(t);
  await rabbit.ctl(['set_vm_memory_high_watermark', '0']);
  await run.printed(/blocks publishers \(low on memory\)/);
  p.release();
  await rabbit.ctl(['set_vm_memory_high_watermark', '0.4']);
  await finish();
  assert.equal(p.starts().length, 4, 'a file ran twice');
});

test('consumers that are cancelled, as their queues are deleted, start again', async (t) => {
  const { job, finish } = await midJob(t);
  await onChannel(rabbit.url, async (channel) => {
    for (const kind of ['files', 'replies']) await channel.deleteQueue(`gorgon.v1.${kind}.${job}`);
  });
  await finish();
});

test('a channel that the broker closes under a long file does not make it run twice', async (t) => {
  const settings =
    'application:set_env(rabbit, consumer_timeout, 2000), application:set_env(rabbit, channel_tick_interval, 500).';
  await rabbit.ctl(['eval', settings]);
  const { p, finish } = await midJob(t);
  await until(
    () => /timed out waiting|has timed out|acknowledgement on channel/.test(rabbit.log()),
    'the broker to close the channel',
  );

  await finish();
  assert.equal(p.starts().filter(({ name }) => name === p.starts()[0].name).length, 1);
});
