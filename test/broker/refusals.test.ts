// Each refusal ends a command, or shows in a listener's log, in the words of the broker itself.
import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, until } from '../support/project.ts';
import { startRabbit } from '../support/rabbitmq.ts';
import { assertAllPassed, gatedProject, holding } from '../faults/gated.ts';
import { addTenants, PASSWORD } from './tenants.ts';

let rabbit;
before(async () => (rabbit = await startRabbit()));
after(() => rabbit.close());

const FILES = { 'a.sh': 'true', 'gorgon.json': { command: ['sh', '{file}'], files: ['a.sh'] } };
const COMMANDS = [['start'], ['ping'], ['status'], ['cancel', 'a'], ['gem', 'list'], ['doctor']];
const LOGIN = /refused the login: ACCESS_REFUSED - Login was refused/;
const denied = (what) => new RegExp(`ACCESS_REFUSED - (\\w+ )?access to ${what} 'gorgon\\.v1\\.`);

/** Runs a test for each tenant, side by side. */
async function forTenants(t, wanted, check) {
  const tenants = await addTenants(t, rabbit, wanted);
  await Promise.all(tenants.map((tenant) => t.test(tenant.title, (own) => check(own, tenant))));
}

async function healthOf(box) {
  const [, port] = await box.printed(/"port":(\d+)/);
  const response = await fetch(`http://127.0.0.1:${port}/health`);
  return { code: response.status, ...(await response.json()) };
}
const healthBecomes = (box, code) =>
  until(
    () => healthOf(box).then((health) => health.code === code && health),
    () => `/health to answer ${code}:\n${box.output}`,
  );

test("every command shows a refusal in the broker's words", { concurrency: true }, (t) =>
  forTenants(
    t,
    [
      { title: 'a wrong password', password: 'another-password', words: LOGIN },
      {
        title: 'no use of the vhost',
        permissions: false,
        words: /NOT_ALLOWED - access to vhost '\w+' refused/,
      },
      { title: 'no configure permission', permissions: { configure: '^$' }, words: denied('exchange') },
      { title: 'no write permission', permissions: { write: '^$' }, words: denied('(queue|exchange)') },
      { title: 'no read permission', permissions: { read: '^$' }, words: denied('exchange') },
      {
        title: 'no permission to publish',
        permissions: { write: '^gorgon\\.v1\\.\\w+\\.' },
        words: denied('exchange'),
      },
      {
        title: 'a queue limit',
        vhostLimits: { 'max-queues': 0 },
        words: /PRECONDITION_FAILED - cannot declare queue .* queue limit .* is reached/,
      },
      {
        title: "a vhost's connection limit",
        vhostLimits: { 'max-connections': 0 },
        words: /refused the connection: NOT_ALLOWED - access to vhost .* connection limit \(0\) is reached/,
      },
      {
        title: "a user's connection limit",
        userLimits: { 'max-connections': 0 },
        words: /refused the connection: NOT_ALLOWED - .* user connection limit \(0\) is reached/,
      },
      {
        title: 'a channel limit',
        userLimits: { 'max-channels': 1 },
        words: /NOT_ALLOWED - number of channels opened .* has reached the maximum/,
      },
    ],
    async (own, { url, name, password = PASSWORD, words }) => {
      const pool = cluster(own, { url: url.replace(PASSWORD, password) });
      const p = project(own, FILES);
      const ended = await Promise.all(COMMANDS.map((command) => p.gorgon([...command, ...pool.flags])));
      for (const run of ended) {
        assertExit(run, 3);
        assert.match(run.output, words);
        assert.ok(!run.output.includes(password));
      }
      const box = await pool.listener('box', { wait: false, config: { health_port: 0 } });
      await box.printed(words);
      const health = await healthOf(box);
      assert.equal(health.code, 503);
      assert.match(health.problem, /^It cannot use the broker\. [A-Z_]+ - /);
      assert.doesNotMatch(health.problem, new RegExp(`${name}|127\\.0`));
    },
  ),
);

// With one listener, a run needs 3 connections and 9 queues, of which 5 are the originator's.
test('a limit that only a job reaches is told to the originator', { concurrency: true }, (t) =>
  forTenants(
    t,
    [
      {
        title: "the job's queues",
        vhostLimits: { 'max-queues': 4 },
        // RabbitMQ may let in all queues that are declared at one moment, and then the listener's is refused.
        words: /^error: (box: )?The broker .*queue limit/m,
      },
      {
        title: "a manager's connection",
        userLimits: { 'max-connections': 2 },
        words: /box: Its managers cannot connect\. .*connection limit \(2\) is reached/,
      },
    ],
    async (own, { url, name, words, vhostLimits }) => {
      const pool = cluster(own, { url });
      await pool.listener('box');
      const p = project(own, FILES);
      const refused = await p.start(pool.flags);
      assertExit(refused, 3);
      assert.match(refused.output, words);

      // The figures of docs/reference/broker.md, for one listener and one run.
      if (vhostLimits) await rabbit.ctl(['set_vhost_limits', '-p', name, '{"max-queues":9}']);
      else await rabbit.ctl(['set_user_limits', name, '{"max-connections":3,"max-channels":17}']);
      assertExit(await p.start(pool.flags), 0);
    },
  ),
);

test('a refusal may come later, or to one party alone', { concurrency: true }, async (t) => {
  const [idle, midRun, alone, late, open] = await addTenants(t, rabbit, [
    {},
    {},
    {},
    { permissions: { read: '^$' } },
    {},
  ]);
  const setPassword = ({ name }, password) => rabbit.ctl(['change_password', name, password]);

  await Promise.all([
    t.test('a listener whose managers are refused says so everywhere, and recovers', async (own) => {
      const pool = cluster(own, { url: idle.url });
      const secret = 'kq83nfx0a7zpl2wm5vbt61ydhr94';
      const box = await pool.listener('box', { config: { health_port: 0, secret } });
      const p = project(own, { ...FILES, 'gorgon_secret.json': { secret } });
      await setPassword(idle, 'second-password');
      const flags = pool.flags.map((flag) => flag.replace(PASSWORD, 'second-password'));
      const said = new RegExp(`box:? +Its managers cannot connect\\. .*${LOGIN.source}`);

      const pinged = await p.gorgon(['ping', '--json', ...flags]);
      assert.match(pinged.stderr, said);
      assert.match(JSON.parse(pinged.stdout).listeners[0].problem, LOGIN);
      await box.printed(/ACCESS_REFUSED.*"managers cannot use the broker"/);
      assert.match((await healthBecomes(box, 503)).problem, /^Its managers cannot connect.*ACCESS_REFUSED/);
      for (const command of ['doctor', 'start']) {
        const run = await p.gorgon([command, ...flags]);
        assertExit(run, 3);
        assert.match(run.output, said);
      }

      const upgrade = await p.gorgon(['gem', 'install', '--expect', '1', ...flags]);
      assertExit(upgrade, 1);
      assert.match(upgrade.stdout, /box: failed\n +Its managers cannot connect/);

      await setPassword(idle, PASSWORD);
      await box.printed(/managers can use the broker again/);
      await healthBecomes(box, 200);
      assertExit(await p.start(pool.flags), 0);
      assert.equal((await p.gorgon(['ping', ...pool.flags])).stderr, '');
    }),

    t.test('a run that is refused as it reconnects says so, and goes on once it is let in', async (own) => {
      const pool = cluster(own, { url: midRun.url });
      const box = await pool.listener('box');
      const p = gatedProject(own, holding(2));
      const run = p.begin(pool.flags);
      await p.started(1);
      await setPassword(midRun, 'second-password');
      await rabbit.ctl(['close_all_user_connections', midRun.name, 'for a test']);
      await Promise.all([run.printed(LOGIN), box.printed(LOGIN)]);
      await setPassword(midRun, PASSWORD);
      p.release();
      assertAllPassed(await run.finished, 2);
    }),

    t.test(
      'a manager that alone is refused as it reconnects is named, and its listener leaves',
      async (own) => {
        const pool = cluster(own, { url: alone.url });
        await pool.listener('box');
        const p = gatedProject(own, holding(2), { wait: 60 });
        const run = p.begin(pool.flags);
        await p.started(1);
        await setPassword(alone, 'second-password');
        // Both have the same user, and the manager connected last.
        const columns = ['user', 'connected_at', 'pid'];
        const rows = (await rabbit.ctl(['list_connections', ...columns])).split('\n').toSorted();
        const newest = rows.findLast((row) => row.startsWith(alone.name));
        await rabbit.ctl(['close_connection', newest.split('\t')[2], 'for a test']);
        await run.printed(/Warning: box: Its managers cannot connect\. .*Login was refused/);
        const ended = await run.finished;
        assertExit(ended, 3);
        assert.match(ended.stderr, /^error: box: Its managers cannot connect/);
      },
    ),

    t.test('a listener that is refused its sync tells the originator', async (own) => {
      await rabbit.ctl(['set_permissions', '-p', open.name, late.name, '.*', '.*', '^(?!.*sync$)']);
      const pool = cluster(own, { url: open.url });
      await pool.listener('box', { url: open.url.replace(open.name, late.name) });
      const run = await project(own, FILES).start(pool.flags);
      assertExit(run, 3);
      assert.match(run.stderr, /^error: box: The broker .*access to exchange 'gorgon\.v1\.sync'/);
    }),

    t.test('a listener waits for a permission, and leaves no queue behind meanwhile', async (own) => {
      const box = await cluster(own, { url: late.url }).listener('box', { wait: false });
      await box.printed(denied('exchange'));
      await rabbit.ctl(['set_permissions', '-p', late.name, late.name, '.*', '.*', '.*']);
      await Promise.all([
        box.printed(/"listening"/),
        box.printed(/the broker is reachable[^]*refuses[^]*is reachable/),
      ]);
      const queues = await rabbit.ctl(['list_queues', '-p', late.name, 'name', '--formatter', 'json']);
      assert.equal(JSON.parse(queues).length, 3);
    }),
  ]);
});
