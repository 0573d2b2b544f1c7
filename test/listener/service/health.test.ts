import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cluster } from '../../support/cluster.ts';
import { assertExit, onEnd, project, until } from '../../support/project.ts';
import { cuttableLink } from '../../support/proxy.ts';

test('/health and /metrics follow the broker and the work', async (t) => {
  const pool = cluster(t);
  const link = await cuttableLink(pool.url);
  onEnd(t, link.close);
  link.refuse();
  const box = await pool.listener('box', {
    url: link.url,
    wait: false,
    slots: 2,
    config: { name: 'a "b" \\', health_port: 0 },
  });
  const [, port] = await box.printed(/"host":"127.0.0.1","port":(\d+)/);
  const get = (path, options) => fetch(`http://127.0.0.1:${port}${path}`, options);
  const health = (wanted) =>
    until(async () => {
      const response = await get('/health');
      return (await response.json()).status === wanted && response.status;
    }, wanted);
  const metrics = (line) =>
    until(async () => (await (await get('/metrics')).text()).split('\n').includes(line), line);

  assert.equal(await health('waiting'), 503);
  await metrics('gorgon_broker_up 0');
  link.mend();
  assert.equal(await health('listening'), 200);
  const text = await (await get('/metrics?x=1')).text();
  assert.ok(text.includes(`gorgon_listener_info{name="a \\"b\\" \\\\",cluster="${pool.id}",version="`), text);
  assert.match(text, /^(# HELP (\w+) .+\n# TYPE \2 (gauge|counter)\n\2(\{.*\})? \d+\n)+$/);
  assert.deepEqual([(await get('/')).status, (await get('/health', { method: 'POST' })).status], [404, 405]);

  const app = project(t, {
    'gorgon.json': { command: ['sh', '{file}'], files: ['a.sh'] },
    'a.sh': 'until test -e "$GATE"; do sleep 0.05; done',
  });
  app.write({ 'gorgon_secret.json': { env: { GATE: `${app.dir}/open` } } });
  const run = app.begin(pool.flags);
  await metrics('gorgon_slots_busy 1');
  app.write({ open: '' });
  assertExit(await run.finished, 0);
  await metrics('gorgon_jobs_ended_total 1');

  link.refuse();
  assert.equal(await health('waiting'), 503);
  await metrics('gorgon_broker_disconnects_total 1');

  const twin = await pool.listener('twin', { wait: false, config: { health_port: Number(port) } });
  assertExit(await twin.exited, 3);
  assert.match(twin.stderr, /EADDRINUSE.*\n.*"health_port"/);
});
