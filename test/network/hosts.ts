import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { insideOwnNetwork } from '../../scripts/own-network.js';
import { launch } from '../support/project.ts';

/** The address of the namespace that the test itself runs in, where its broker listens. */
export const HUB = '10.77.0.1';
const PORT = 7000;

const ip = (args, enter = []) => {
  const [program, ...rest] = [...enter, 'ip', ...args.split(' ')];
  execFileSync(program, rest);
};

/** Keeps a host's namespace alive, and gives other hosts something to try to reach. */
const SERVE = `require('net').createServer((s) => s.destroy()).listen(${PORT}, () => console.log('serving'))`;

const PROBE = `const [host, port] = process.argv.slice(1);
  const socket = require('net').connect({ host, port, timeout: 10_000 });
  const say = (outcome) => { console.log(outcome); socket.destroy(); };
  socket.on('connect', () => say('connected')).on('timeout', () => say('timed out')).on('error', (e) => say(e.code));`;

/** Hosts in network namespaces of their own. Each has one link, to the hub, and no route beyond it. */
export async function hostsAroundHub(t, names) {
  assert.ok(
    insideOwnNetwork(),
    'Run this with `npm run test:network`, so that it leaves your network alone.',
  );
  ip(`address add ${HUB}/32 dev lo`);
  return Promise.all(
    names.map(async (name, index) => {
      const holder = launch(t, ['unshare', '--net', process.execPath, '-e', SERVE], {});
      await holder.printed(/serving/);
      const enter = ['nsenter', `--net=/proc/${holder.pid}/ns/net`];
      const address = `10.77.0.${index + 2}`;
      ip(`link add to-${name} type veth peer name eth0 netns ${holder.pid}`);
      ip(`address add ${HUB} peer ${address} dev to-${name}`);
      ip(`link set to-${name} up`);
      ip(`address add ${address} peer ${HUB} dev eth0`, enter);
      for (const link of ['lo', 'eth0']) ip(`link set ${link} up`, enter);
      return { name, address, port: PORT, enter };
    }),
  );
}

/** `connected`, or why not. `from` is a host; `{ enter: [] }` is the hub. */
export async function reach(t, from, { address, port }) {
  const probe = launch(t, [...from.enter, process.execPath, '-e', PROBE, address, String(port)], {});
  return (await probe.exited).output.trim();
}

/** The words that run a command with an empty folder mounted over this one. */
export function hiding(folder) {
  return ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs none "$0" && exec "$@"', folder];
}
