import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/**
 * A loopback relay to the test's own broker, whose link can be cut. `url` goes through it. With `roundTripMs`,
 * each direction takes half of that, and a new connection first takes a whole one, as TCP's handshake does.
 */
export async function cuttableLink(brokerUrl, { roundTripMs = 0 } = {}) {
  const url = new URL(brokerUrl);
  const target = { host: url.hostname, port: Number(url.port), noDelay: true };
  const [sockets, fromBroker] = [new Set(), new Set()];
  let state = 'open';
  const server = net.createServer({ noDelay: true }, (near) => {
    if (state === 'refusing') return near.resetAndDestroy();
    const far = net.connect(target);
    fromBroker.add(far);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      const later = delayLine(roundTripMs / 2, from === near ? roundTripMs : 0);
      from.on('data', (chunk) => later(() => to.write(chunk))).on('error', () => {});
      from.on('close', () => sockets.delete(from) && later(() => to.end()));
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
    /** Requests reach the broker, but its answers are held back. */
    holdAnswers: () => fromBroker.forEach((socket) => socket.pause()),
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

/** Runs each action `ms` later, in order. Nothing sets out in the first `closedMs`. */
function delayLine(ms, closedMs) {
  if (ms === 0) return (action) => action();
  const opensAt = performance.now() + closedMs;
  let last = Promise.resolve();
  return (action) => {
    const due = sleep(Math.max(0, opensAt - performance.now()) + ms);
    last = last.then(() => due).then(action);
  };
}
