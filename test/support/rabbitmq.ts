import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { rabbitScripts } from '../../scripts/system-packages.js';
import { until } from './project.ts';

const LOOPBACK = '127.0.0.1';
const NODE_NAME = 'gorgon-test@localhost';
const USER = 'gorgon-test';
const BOOT_TIMEOUT_MS = 180_000;

/** Erlang's idle schedulers spin by default, which would starve the tests of a small machine. */
const ERLANG_FLAGS =
  '+S 2:2 +sbwt none +sbwtdcpu none +sbwtdio none -kernel inet_dist_use_interface {127,0,0,1}';

/** Each line it reads lists the live pids. When our end of the pipe closes, it ends them and removes $1. */
const JANITOR = `while read -r line; do pids=$line; done
[ -z "$pids" ] || { kill -9 $pids; sleep 1; }
rm -rf "$1"`;

/** The broker that `npm test` starts for every test file that does not harm it. */
export function sharedBrokerUrl() {
  const url = process.env.TEST_BROKER_URL;
  assert.ok(
    url,
    'TEST_BROKER_URL is not set. Run this file with `npm test -- <path>`, which starts RabbitMQ.',
  );
  return url;
}

/**
 * A RabbitMQ that shares nothing with any other. AMQP listens on `host`, all else on loopback.
 * With `tls`, a folder of ca.pem, server.pem and server.key, it also takes clients with a certificate on `tlsPort`.
 */
export async function startRabbit({ host = LOOPBACK, tls } = {}) {
  const scripts = rabbitScripts();
  assert.ok(scripts, 'RabbitMQ is not installed. `npm test` installs it, or says how to.');
  const [port, epmdPort, distPort, tlsPort] = await freePorts(host, 4);
  const password = `pw${randomBytes(12).toString('hex')}`;
  const home = fs.mkdtempSync(join(tmpdir(), 'gorgon-rabbitmq-'));
  const env = configure(home, { host, port, epmdPort, distPort, password, tls, tlsPort });
  const { launch, log, dismiss } = supervise(home, env);
  let server;

  const start = async ({ wipe = false } = {}) => {
    assert.ok(!server?.alive(), 'RabbitMQ is already running');
    if (wipe) fs.rmSync(env.RABBITMQ_MNESIA_BASE, { recursive: true, force: true });
    server = launch(join(scripts, 'rabbitmq-server'), []);
    const ready = () => {
      assert.ok(server.alive(), `RabbitMQ ended while starting:\n${log()}`);
      return accepts(host, port).then((open) => open && (!tls || accepts(host, tlsPort)));
    };
    await until(ready, () => `RabbitMQ to start:\n${log()}`, BOOT_TIMEOUT_MS);
  };
  const ctl = async (args) => {
    const command = ['--quiet', '--node', NODE_NAME, ...args];
    return (await promisify(execFile)(join(scripts, 'rabbitmqctl'), command, { env, cwd: home })).stdout;
  };

  const epmd = launch('epmd', ['-port', String(epmdPort), '-address', LOOPBACK]);
  const close = async () => {
    await server?.end('SIGKILL');
    await epmd.end('SIGKILL');
    await dismiss();
  };
  try {
    await until(
      () => accepts(LOOPBACK, epmdPort),
      () => `epmd to start:\n${log()}`,
    );
    await start();
  } catch (error) {
    await close();
    throw error;
  }

  return {
    url: `amqp://${USER}:${password}@${host}:${port}`,
    port,
    tlsPort,
    kill: () => server.end('SIGKILL'),
    stop: () => server.end('SIGTERM'),
    start,
    signal: (name) => server.signal(name),
    ctl,
    log,
    queues: async () =>
      (await ctl(['list_queues', 'name', '--no-table-headers'])).split('\n').filter(Boolean),
    close,
  };
}

/** Writes the config files, and returns the environment that points RabbitMQ at them. */
function configure(home, { host, port, epmdPort, distPort, password, tls, tlsPort }) {
  const settings = [
    `listeners.tcp.default = ${host}:${port}`,
    `default_user = ${USER}`,
    `default_pass = ${password}`,
    'log.console = true',
    'log.file = false',
  ];
  if (tls) {
    settings.push(
      `listeners.ssl.default = ${host}:${tlsPort}`,
      `ssl_options.cacertfile = ${tls}/ca.pem`,
      `ssl_options.certfile = ${tls}/server.pem`,
      `ssl_options.keyfile = ${tls}/server.key`,
      'ssl_options.verify = verify_peer',
      'ssl_options.fail_if_no_peer_cert = true',
    );
  }
  const write = (name, text) => {
    fs.writeFileSync(join(home, name), text);
    return join(home, name);
  };
  return {
    PATH: process.env.PATH,
    LANG: 'C.UTF-8',
    HOME: home,
    ERL_EPMD_PORT: String(epmdPort),
    ERL_EPMD_ADDRESS: LOOPBACK,
    ERL_FLAGS: ERLANG_FLAGS,
    RABBITMQ_NODENAME: NODE_NAME,
    RABBITMQ_DIST_PORT: String(distPort),
    RABBITMQ_CONFIG_FILE: write('rabbitmq.conf', `${settings.join('\n')}\n`),
    RABBITMQ_CONF_ENV_FILE: join(home, 'absent-env.conf'),
    RABBITMQ_ADVANCED_CONFIG_FILE: join(home, 'absent-advanced.config'),
    RABBITMQ_ENABLED_PLUGINS_FILE: write('enabled_plugins', '[].\n'),
    RABBITMQ_MNESIA_BASE: join(home, 'data'),
    RABBITMQ_LOG_BASE: join(home, 'log'),
    // Makes the start script exec the server, so that the pid we hold is the server's own.
    RUNNING_UNDER_SYSTEMD: 'true',
  };
}

/** Starts processes that cannot outlive this one, however it ends. */
function supervise(home, env) {
  const logFile = join(home, 'output.log');
  const pids = new Set();
  const janitor = spawn('/bin/sh', ['-c', JANITOR, 'rabbitmq-janitor', home], {
    env,
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const janitorLeft = once(janitor, 'exit');
  const tellJanitor = () => janitor.stdin.write(`${[...pids].join(' ')}\n`);

  const launch = (program, args) => {
    const output = fs.openSync(logFile, 'a');
    const child = spawn(program, args, { env, cwd: home, detached: true, stdio: ['ignore', output, output] });
    fs.closeSync(output);
    assert.ok(child.pid, `${program} could not be started`);
    pids.add(child.pid);
    tellJanitor();
    const ended = once(child, 'exit').then(() => pids.delete(child.pid) && tellJanitor());
    const end = async (signal) => {
      child.kill(signal);
      await ended;
    };
    return { alive: () => pids.has(child.pid), end, signal: (name) => child.kill(name) };
  };
  const dismiss = async () => {
    janitor.stdin.end();
    await janitorLeft;
  };
  return { launch, dismiss, log: () => fs.readFileSync(logFile, 'utf8').slice(-4000) };
}

/** Below the ephemeral range, so that no client's socket takes one while the broker is down. */
async function freePorts(host, count) {
  const ports = new Set();
  while (ports.size < count) {
    const port = randomInt(10_000, 32_000);
    const probe = net.createServer().listen(port, host);
    try {
      await once(probe, 'listening');
      ports.add(port);
      await once(probe.close(), 'close');
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    }
  }
  return [...ports];
}

function accepts(host, port) {
  const socket = net.connect(port, host);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}
