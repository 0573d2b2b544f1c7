// Runs on a RabbitMQ cluster of three nodes. `npm run bench:chaos -- --nodes 3` kills them at random moments.
import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { assertAllPassed, gatedProject, holding } from '../faults/gated.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, onEnd, project, until } from '../support/project.ts';
import { cuttableLink } from '../support/proxy.ts';
import { startRabbitCluster } from '../support/rabbitmq.ts';

let rabbits;
// RabbitMQ 4 is the harder case: it leaves a lost node's queues bound, and calls on them hang.
before(async () => (rabbits = await startRabbitCluster(3, { version: process.env.TEST_RABBITMQ || '4' })));
after(() => rabbits.close());

const urls = (...order) => order.map((index) => rabbits.nodes[index].url);

/** A job with a file running on each of two listeners, and four in the queue. Its queues are on node 0. */
async function midJob(t) {
  const pool = cluster(t, { url: urls(0, 1, 2).join(',') });
  await Promise.all([
    pool.listener('box-1', { url: urls(0, 1, 2) }),
    pool.listener('box-2', { url: urls(1, 2, 0) }),
  ]);
  const p = gatedProject(t, holding(6));
  const run = p.begin(pool.flags);
  await p.started(2);
  const replacements = () =>
    until(async () => {
      const names = (await rabbits.nodes[2].queues()).filter((name) => /(files|replies)\..*\.2$/.test(name));
      return names.length === 2;
    }, 'both queues to be replaced');
  return { pool, p, run, replacements };
}

test('a run goes on when the node with its queues is killed, and again when that node is back', async (t) => {
  const { p, run, replacements } = await midJob(t);
  await rabbits.nodes[0].kill();
  await replacements();
  await rabbits.nodes[0].start();
  p.release();
  assertAllPassed(await run.finished, 6);
  assert.equal(p.starts().length, 6, 'a file ran twice');
});

test('a run ends, and others begin, while the node with its queues stays down', async (t) => {
  const { pool, p, run, replacements } = await midJob(t);
  await rabbits.nodes[0].kill();
  await replacements();
  await pool.listener('box-3', { url: urls(0, 2, 1) });
  await until(() => p.starts().some(({ listener }) => listener === 'box-3'), 'a new listener to join');
  p.release();
  assertAllPassed(await run.finished, 6);
  assert.equal(p.starts().length, 6, 'a file ran twice');

  assertAllPassed(await p.start(pool.flags), 6);
  const doctor = await p.gorgon(['doctor', '--expect', '3', ...pool.flags]);
  assertExit(doctor, 0);
  assert.match(doctor.stdout, /^warn +broker +Cannot reach.*\n.*\nok +broker .*\nok +broker /m);
});

test('a silent node is passed over, and an error names each node or else the refusal', async (t) => {
  const [dead, live] = urls(0, 1);
  const [silent, closed] = await Promise.all([cuttableLink(live), cuttableLink(dead)]);
  onEnd(t, silent.close);
  silent.silence();
  closed.close();
  const status = (connection) => project(t, { 'gorgon.json': { connection } }).gorgon(['status']);
  const [passedOver, unreachable, refused] = await Promise.all([
    status([silent.url, closed.url, live]),
    status([closed.url, closed.url.replace('gorgon-test', 'other')]),
    status([closed.url, silent.url, Object.assign(new URL(live), { password: 'wrong' }).href]),
  ]);
  assertExit(passedOver, 0);
  assert.match(unreachable.stderr, /Cannot reach .*gorgon-test@.*ECONNREFUSED.* Cannot reach .*other@/);
  assert.match(refused.stderr, /^error: The broker at \S+ refused the login: ACCESS_REFUSED/);
});
