import { once } from 'node:events';
import net from 'node:net';

/** A loopback relay to the test's own broker, whose link can be cut. `url` goes through it. */
export async function cuttableLink(brokerUrl) {
  const url = new URL(brokerUrl);
  const target = { host: url.hostname, port: Number(url.port), noDelay: true };
  const sockets = new Set();
  let state = 'open';
  const server = net.createServer({ noDelay: true }, (near) => {
    if (state === 'refusing') return near.resetAndDestroy();
    const far = net.connect(target);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on('data', (chunk) => to.write(chunk)).on('error', () => {});
      from.on('close', () => sockets.delete(from) && to.end());
      if (state === 'silent') from.pause();
    }
    return undefined;
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url.port = server.address().port;
  const reset = () => sockets.forEach((socket) => socket.destroy());

  return {
    url: url.href,
    /** As a pulled cable: nothing passes, and neither end is told. */
    silence() {
      state = 'silent';
      sockets.forEach((socket) => socket.pause());
    },
    /** As a change of network: the connections break, and new ones fail. */
    refuse() {
      state = 'refusing';
      reset();
    },
    mend() {
      state = 'open';
      sockets.forEach((socket) => socket.resume());
    },
    close() {
      server.close();
      reset();
    },
  };
}
