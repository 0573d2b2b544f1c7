import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { PROTOCOL_VERSION } from '../../src/protocol/codec.ts';
import { assertAllPassed, gatedProject, occurrences } from '../faults/gated.ts';
import { onChannel } from '../faults/raw-amqp.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, until } from '../support/project.ts';
import { startRabbit } from '../support/rabbitmq.ts';

const secret = randomBytes(32).toString('hex');
const env = { GORGON_SECRET: secret };
const certs = fs.mkdtempSync(join(tmpdir(), 'gorgon-certs-'));
let rabbit;

function certify(name, ...more) {
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${name}.key`];
  execFileSync('openssl', ['req', '-x509', ...key, '-out', `${name}.pem`, '-subj', `/CN=${name}`, ...more], {
    cwd: certs,
    stdio: 'pipe',
  });
}

before(async () => {
  const signed = ['-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', 'basicConstraints=CA:FALSE'];
  certify('ca');
  certify('other-ca');
  certify('server', ...signed, '-addext', 'subjectAltName=IP:127.0.0.1');
  certify('client', ...signed);
  rabbit = await startRabbit({ tls: certs });
});
after(async () => {
  await rabbit?.close();
  fs.rmSync(certs, { recursive: true });
});

/** Runs `act`, and returns every message that the broker took meanwhile. */
async function capture(act) {
  await rabbit.ctl(['trace_on']);
  const messages = [];
  await onChannel(rabbit.url, async (channel) => {
    const { queue } = await channel.assertQueue('', { exclusive: true });
    await channel.bindQueue(queue, 'amq.rabbitmq.trace', 'publish.#');
    await channel.consume(
      queue,
      ({ content, properties: { headers } }) => {
        const properties = {
          contentType: headers.properties.content_type,
          headers: headers.properties.headers,
        };
        messages.push({
          exchange: headers.exchange_name,
          key: headers.routing_keys[0],
          body: content,
          properties,
        });
      },
      { noAck: true },
    );
    await act(messages);
  });
  return messages;
}

const resend = (messages) =>
  onChannel(rabbit.url, async (channel) => {
    for (const { exchange, key, body, properties } of messages)
      channel.publish(exchange, key, body, properties);
    await channel.waitForConfirms();
  });

test('a job runs over TLS on a vhost that defaults to quorum queues, and a wrong CA is refused', async (t) => {
  const { username: user, password } = new URL(rabbit.url);
  await rabbit.ctl(['add_vhost', 'team/a', '--default-queue-type', 'quorum']);
  await rabbit.ctl(['set_permissions', '-p', 'team/a', user, '.*', '.*', '.*']);
  await onChannel(`${rabbit.url}/team%2Fa`, (channel) => channel.assertQueue('plain', { durable: true }));
  assert.match(await rabbit.ctl(['list_queues', '-p', 'team/a', 'name', 'type']), /plain\s+quorum/);
  const client = { cert: join(certs, 'client.pem'), key: join(certs, 'client.key') };
  const connection = (tls) => ({
    host: '127.0.0.1',
    port: rabbit.tlsPort,
    user,
    password,
    vhost: 'team/a',
    tls,
  });
  const trusted = connection({ ca: join(certs, 'ca.pem'), ...client });
  const pool = cluster(t, { url: rabbit.url });
  await pool.listener('box-1', { config: { connection: trusted, secret } });
  const start = (config) =>
    gatedProject(t, { a: '' }, { connection: config, cluster_id: pool.id }).start([], { env });

  assertAllPassed(await start(trusted), 1);
  for (const tls of [{ ca: join(certs, 'other-ca.pem'), ...client }, client, { ca: join(certs, 'ca.pem') }]) {
    const refused = await start(connection(tls));
    assertExit(refused, 3);
    assert.match(refused.stderr, /TLS with the broker.*\n.*"ca"/);
  }
});

test('a capture of a sealed run holds no source, file name or result, and replaying it does nothing', async (t) => {
  const pool = cluster(t, { url: rabbit.url });
  const open = cluster(t, { url: rabbit.url });
  const [box] = await Promise.all([pool.listener('box-1', { env }), open.listener('box-0')]);
  const scripts = { 'telling-name': 'echo 1..1; echo ok 1 - telling-$((6*7)) # telling-source' };
  const told = (messages) =>
    ['telling-name', 'telling-42', 'telling-source'].filter((word) =>
      messages.some(({ body, key }) => body.includes(word) || key.includes(word)),
    );
  const p = gatedProject(t, scripts);
  const plain = await capture(async () =>
    assertAllPassed(await gatedProject(t, scripts).start(open.flags), 1),
  );
  const recorded = await capture(async () => assertAllPassed(await p.start(pool.flags, { env }), 1));

  assert.deepEqual(
    told(plain),
    ['telling-name', 'telling-42', 'telling-source'],
    'the capture sees too little',
  );
  assert.deepEqual(told(recorded), []);
  assert.ok(recorded.some(({ exchange }) => exchange === 'gorgon.v1.sync'));
  const readable = recorded.filter(
    ({ exchange, properties }) => exchange !== 'gorgon.v1.ping' && !properties.contentType.includes('sealed'),
  );
  assert.deepEqual(readable, []);

  // A listener that has seen none of it believes the announcement, and its claim goes unanswered.
  const fresh = await pool.listener('box-2', { env });
  await capture(async (seen) => {
    await resend(
      recorded.slice(
        0,
        recorded.findIndex(({ key }) => key.startsWith('direct.')),
      ),
    );
    await until(() => seen.filter(({ exchange }) => exchange === 'gorgon.v1.replies').length > 0, 'a claim');
  });
  await resend(recorded);
  await box.printed(/it has been seen before/);
  assertAllPassed(await gatedProject(t, { later: '' }).start(pool.flags, { env }), 1);
  const { job } = box.log().find(({ msg }) => msg === 'job started');
  assert.equal(
    [...box.log(), ...fresh.log()].filter((line) => line.msg === 'job started' && line.job === job).length,
    1,
  );
  assert.equal(p.starts().length, 1);
});

test('unsealed, altered and misaddressed messages neither cancel a job nor forge its result', async (t) => {
  const pool = cluster(t, { url: rabbit.url });
  const box = await pool.listener('box-1', { env });
  const p = gatedProject(t, { a: 'hold; exit 1' });
  let run;
  const recorded = await capture(() => (run = p.begin(pool.flags, { env })) && p.started(1));
  const { job } = box.log().find(({ msg }) => msg === 'job started');
  const listener = recorded.find(({ key }) => key.startsWith('direct.')).key.slice('direct.'.length);
  const properties = { contentType: 'application/json', headers: { 'gorgon-protocol': PROTOCOL_VERSION } };
  const unsealed = (exchange, key, message) => ({
    exchange: `gorgon.v1.${exchange}`,
    key,
    properties,
    body: Buffer.from(JSON.stringify(message)),
  });
  const result = { status: 'passed', durationMs: 1, tests: [], errors: [], output: '' };
  const flipped = ({ body, ...rest }) => ({
    ...rest,
    body: Buffer.from(body.map((byte, at) => (at === 40 ? byte ^ 1 : byte))),
  });
  const announcement = recorded.find(
    ({ key, exchange }) => key === `cluster.${pool.id}` && exchange === 'gorgon.v1.jobs',
  );
  await resend([
    unsealed('replies', job, {
      type: 'finished',
      listener,
      file: 0,
      attempt: 1,
      worker: 1,
      parts: 0,
      result,
    }),
    unsealed('jobs', `originators.${pool.id}`, { type: 'cancel', job, by: 'a stranger' }),
    unsealed('jobs', `cluster.${pool.id}`, { type: 'end', job, hurry: true }),
    flipped(announcement),
    { ...announcement, exchange: 'gorgon.v1.replies', key: job },
  ]);
  const refusals = (log) =>
    [occurrences(log, 'it is not sealed'), occurrences(log, 'its seal is wrong')].join();
  await until(
    () => refusals(box.stdout) === '1,1' && refusals(p.read('.gorgon/originator.log')) === '2,1',
    'all five to be refused',
  );
  p.release();

  const ended = await run.finished;
  assertExit(ended, 1);
  assert.deepEqual([ended.file('a.sh').status, p.starts().length], ['failed', 1]);
  assert.ok(!(box.output + ended.output + p.read('.gorgon/originator.log')).includes(secret));
});

test('a missing, wrong or weak secret is named, and runs nothing', async (t) => {
  const pool = cluster(t, { url: rabbit.url });
  await pool.listener('box-1', { env });
  const p = gatedProject(t, { a: '' });
  const cases = [
    [['start', '--wait', '1'], '', /box-1 needs the cluster's secret/],
    [['start', '--wait', '1'], randomBytes(32).toString('hex'), /box-1 has a different secret/],
    [['ping'], '', /box-1 needs the cluster's secret/],
    [['status'], randomBytes(32).toString('hex'), /box-1 has a different secret/],
    [['start'], 'correct horse', /GORGON_SECRET is too weak/],
    [['start'], 'password12'.repeat(4), /GORGON_SECRET is too weak/],
  ];
  await Promise.all(
    cases.map(async ([args, given, text]) => {
      const run = await p.gorgon([args, pool.flags].flat(), { env: { GORGON_SECRET: given } });
      assertExit(run, 3);
      assert.match(run.output, text);
    }),
  );
  assert.deepEqual(p.starts(), []);
});

test('a listener with no secret warns when its broker is not on loopback', async (t) => {
  // In a network of its own, where nothing can be reached.
  const wrap = ['unshare', '--map-root-user', '--net'];
  const box = await cluster(t, { url: 'amqp://0.0.0.0:1' }).listener('box-1', { wrap, wait: false });
  await box.printed(/"warn".*no \\"secret\\" is set/);
});
