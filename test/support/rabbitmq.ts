import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { currentBin } from '../../scripts/conda.js';
import { rabbitScripts } from '../../scripts/system-packages.js';
import { until } from './project.ts';

const LOOPBACK = '127.0.0.1';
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
 * `version` is '4' for conda-forge's, or 'system'.
 */
export async function startRabbit(options) {
  const { nodes, close } = await startRabbitCluster(1, options);
  return { ...nodes[0], close };
}

/** Nodes of one cluster, each of which is used like the result of `startRabbit`. */
export async function startRabbitCluster(size, options = {}) {
  const { host = LOOPBACK, tls, version = process.env.TEST_RABBITMQ || 'system' } = options;
  const { scripts, PATH } = programsOf(version);
  const [epmdPort, ...ports] = await freePorts(host, 1 + 3 * size);
  const password = `pw${randomBytes(12).toString('hex')}`;
  const home = fs.mkdtempSync(join(tmpdir(), 'gorgon-rabbitmq-'));
  const shared = {
    PATH,
    LANG: 'C.UTF-8',
    HOME: home,
    ERL_EPMD_PORT: String(epmdPort),
    ERL_EPMD_ADDRESS: LOOPBACK,
    ERL_FLAGS: ERLANG_FLAGS,
  };
  const { launch, log, dismiss } = supervise(home);
  const names = Array.from({ length: size }, (_, index) => `gorgon-test-${index + 1}@localhost`);
  const servers = [];

  const nodes = names.map((name, index) => {
    const [port, distPort, tlsPort] = ports.splice(0, 3);
    const joins = index > 0 ? names[0] : undefined;
    const own = configure(join(home, name), { name, joins, host, port, distPort, password, tls, tlsPort });
    const env = { ...shared, ...own };
    const start = async ({ wipe = false } = {}) => {
      assert.ok(!servers[index]?.alive(), 'RabbitMQ is already running');
      if (wipe) fs.rmSync(env.RABBITMQ_MNESIA_BASE, { recursive: true, force: true });
      servers[index] = launch(join(scripts, 'rabbitmq-server'), [], env);
      const ready = () => {
        assert.ok(servers[index].alive(), `RabbitMQ ended while starting:\n${log()}`);
        return accepts(host, port).then((open) => open && (!tls || accepts(host, tlsPort)));
      };
      await until(ready, () => `RabbitMQ to start:\n${log()}`, BOOT_TIMEOUT_MS);
    };
    const ctl = async (args) => {
      const command = ['--quiet', '--node', name, ...args];
      return (await promisify(execFile)(join(scripts, 'rabbitmqctl'), command, { env, cwd: home })).stdout;
    };
    return {
      url: `amqp://${USER}:${password}@${host}:${port}`,
      port,
      tlsPort,
      kill: () => servers[index].end('SIGKILL'),
      stop: () => servers[index].end('SIGTERM'),
      start,
      signal: (signal) => servers[index].signal(signal),
      ctl,
      log,
      queues: async () =>
        (await ctl(['list_queues', 'name', '--no-table-headers'])).split('\n').filter(Boolean),
    };
  });

  const epmd = launch('epmd', ['-port', String(epmdPort), '-address', LOOPBACK], shared);
  const close = async () => {
    await Promise.all(servers.map((server) => server.end('SIGKILL')));
    await epmd.end('SIGKILL');
    await dismiss();
  };
  try {
    await until(
      () => accepts(LOOPBACK, epmdPort),
      () => `epmd to start:\n${log()}`,
    );
    await nodes[0].start();
    await Promise.all(nodes.slice(1).map((node) => node.start()));
  } catch (error) {
    await close();
    throw error;
  }
  return { nodes, close };
}

function programsOf(version) {
  if (version === 'system') {
    const scripts = rabbitScripts();
    assert.ok(scripts, 'RabbitMQ is not installed. `npm test` installs it, or says how to.');
    return { scripts, PATH: process.env.PATH };
  }
  assert.equal(version, '4', 'The version of RabbitMQ must be "4" or "system".');
  // It needs the Erlang that came with it.
  const bin = currentBin(`rabbitmq-${version}`);
  return { scripts: join(bin, '../lib/rabbitmq/sbin'), PATH: `${bin}${delimiter}${process.env.PATH}` };
}

/** Writes the config files, and returns the environment that points RabbitMQ at them. */
function configure(home, { name, joins, host, port, distPort, password, tls, tlsPort }) {
  fs.mkdirSync(home);
  const settings = [
    `listeners.tcp.default = ${host}:${port}`,
    `default_user = ${USER}`,
    `default_pass = ${password}`,
    'log.console = true',
    'log.file = false',
  ];
  if (joins) {
    settings.push(
      'cluster_formation.peer_discovery_backend = classic_config',
      `cluster_formation.classic_config.nodes.1 = ${joins}`,
      `cluster_formation.classic_config.nodes.2 = ${name}`,
    );
  }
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
  const write = (file, text) => {
    fs.writeFileSync(join(home, file), text);
    return join(home, file);
  };
  return {
    RABBITMQ_NODENAME: name,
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
function supervise(home) {
  const logFile = join(home, 'output.log');
  const pids = new Set();
  const janitor = spawn('/bin/sh', ['-c', JANITOR, 'rabbitmq-janitor', home], {
    env: { PATH: process.env.PATH },
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const janitorLeft = once(janitor, 'exit');
  const tellJanitor = () => janitor.stdin.write(`${[...pids].join(' ')}\n`);

  const launch = (program, args, env) => {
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
