import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { PassThrough, Readable, Writable } from 'node:stream';
import { test } from 'node:test';
import { deferred, unlessAborted } from '../../src/base/async/async.ts';
import { decode, encode } from '../../src/protocol/codec.ts';
import { tunnelMessage } from '../../src/protocol/tunnel.ts';
import { TIMING, Tunnel } from '../../src/sync/tunnel.ts';
import { onEnd, processesOf, tempFolder, until } from '../support/project.ts';
import { describeTree, syncedProject, withPrograms } from '../support/tree.ts';

const quickPulses = { ...TIMING, pulseMs: 20 };
const impatient = { pulseMs: 20, silenceMs: 200, stallMs: 60_000, giveUpMs: 400 };
const files = () => ({ 'a.js': 'text', 'big.bin': randomBytes(2e6) });

/** `copies` says how many times each message is delivered. */
function faulty(broker, copies) {
  const publish = async (to, envelope, signal) => {
    const { message } = decode(tunnelMessage, envelope);
    for (let left = copies(message); left > 0; left -= 1) await broker.publish(to, envelope, signal);
  };
  return { ...broker, publish };
}

test('listeners that come before the source copy is ready all get it', async (t) => {
  const p = syncedProject(t, files());
  const copy = deferred();
  const waiting = new Set();
  await p.serve({
    copy: copy.promise,
    broker: faulty(p.broker, ({ tunnel }) => waiting.add(tunnel) && 1),
  });
  const workspaces = [1, 2, 3].map(() => tempFolder(t));
  const pulls = Promise.all(workspaces.map((workspace) => p.pull({ workspace })));
  await until(() => waiting.size === 3, 'all to be answered');
  copy.resolve({ folder: p.root });
  await pulls;
  for (const workspace of workspaces) assert.deepEqual(describeTree(workspace), describeTree(p.root));
});

test('doubled and foreign messages change nothing', async (t) => {
  const p = syncedProject(t, files());
  const tunnels = new Set();
  const broker = faulty(p.broker, ({ tunnel }) => tunnels.add(tunnel) && 2);
  await p.serve({ broker });
  await p.broker.publish(
    p.address,
    encode({ type: 'open', tunnel: 'a', inbox: 'b', capabilities: ' --delete' }),
  );
  await p.broker.publish(p.address, { ...encode({ type: 'data' }), body: Buffer.from('{') });
  await p.pull({ broker });
  assert.deepEqual(describeTree(p.workspace), describeTree(p.root));
  assert.equal(tunnels.size, 1);
});

for (const [what, side, isVictim] of [
  ['the open message', 'pull', ({ type }) => type === 'open'],
  ["the listener's first chunk", 'pull', ({ sequence }) => sequence === 0],
  ['a chunk in the middle', 'serve', ({ sequence }) => sequence === 5],
  ['the last message', 'serve', ({ type }) => type === 'end'],
]) {
  test(`the tree arrives though ${what} is lost`, async (t) => {
    const p = syncedProject(t, files());
    let lost = false;
    const broker = faulty(p.broker, (message) => (!lost && (lost = isVictim(message)) ? 0 : 1));
    const options = (name) => ({ timing: quickPulses, broker: side === name ? broker : p.broker });
    await p.serve(options('serve'));
    await p.pull(options('pull'));
    assert.ok(lost);
    assert.deepEqual(describeTree(p.workspace), describeTree(p.root));
  });
}

test('the tree arrives after a gap so long that both ends gave up the first try', async (t) => {
  const p = syncedProject(t, files());
  const tunnels = new Set();
  let cut = false;
  const broker = faulty(p.broker, ({ tunnel, sequence }) => {
    tunnels.add(tunnel);
    cut ||= sequence === 5;
    return cut && tunnels.size === 1 ? 0 : 1;
  });
  const timing = { ...quickPulses, silenceMs: 400 };
  await p.serve({ broker, timing });
  await p.pull({ broker, timing });
  assert.ok(tunnels.size > 1);
  assert.deepEqual(describeTree(p.workspace), describeTree(p.root));
});

test('a listener gives up on a silent originator, a broker that stays down and a link that always loses', async (t) => {
  const p = syncedProject(t, files());
  await assert.rejects(p.pull({ timing: impatient }), {
    kind: 'sync',
    message: /originator has not answered/,
  });

  const subscribe = (_to, _hear, signal) => unlessAborted(deferred().promise, signal);
  await assert.rejects(p.pull({ timing: impatient, broker: { ...p.broker, subscribe } }), {
    kind: 'sync',
    message: /broker is down/,
  });

  await p.serve({
    timing: quickPulses,
    broker: faulty(p.broker, ({ sequence }) => (sequence === 0 ? 0 : 1)),
  });
  await assert.rejects(p.pull({ timing: quickPulses }), { kind: 'sync', message: /broke off 10 times/ });
});

test('an rsync that moves nothing is ended', async (t) => {
  const p = syncedProject(t, files());
  await p.serve({ timing: quickPulses, env: withPrograms(t, p.env, { rsync: 'exec sleep 600' }) });
  await assert.rejects(p.pull({ timing: { ...quickPulses, stallMs: 200 } }), {
    kind: 'sync',
    message: /moved nothing/,
  });
  await until(() => processesOf(t).length === 0, 'both ends to stop');
});

test("the originator ends a vanished listener's rsync", async (t) => {
  const p = syncedProject(t, files());
  const said = [];
  await p.serve({ timing: impatient, broker: faulty(p.broker, ({ type }) => said.push(type) && 1) });
  await p.broker.publish(p.address, encode({ type: 'open', tunnel: 'a', inbox: 'b', capabilities: '' }));
  await until(() => said.includes('close') && processesOf(t).length === 0, 'its rsync to end');
  assert.ok(said.includes('data'));
});

test('cancelling in mid-transfer ends both rsyncs', async (t) => {
  const p = syncedProject(t, files());
  const cancel = new AbortController();
  const broker = faulty(p.broker, ({ sequence }) => {
    if (sequence === 5) cancel.abort(new Error('cancelled'));
    return 1;
  });
  await p.serve({ broker });
  await assert.rejects(p.pull({ signal: cancel.signal }), { message: 'cancelled' });
  await until(() => processesOf(t).length === 0, 'both ends to stop');
});

test('a sender waits for a reader that takes nothing, and goes on when it does', async (t) => {
  const content = randomBytes(20e6);
  let sentBytes = 0;
  let pulsesSinceData = 0;
  const endTo = (peer) => {
    const publish = async (_to, envelope) => {
      const { message, bytes } = decode(tunnelMessage, envelope);
      pulsesSinceData = message.type === 'data' ? 0 : pulsesSinceData + 1;
      sentBytes += bytes.length;
      peer().onMessage(message, bytes);
    };
    const tunnel = new Tunnel({ broker: { publish }, id: 'a', timing: quickPulses });
    onEnd(t, () => tunnel.close());
    return tunnel;
  };
  const sender = endTo(() => reader);
  const reader = endTo(() => sender);
  const taken = [];
  const sink = new Writable({
    write(chunk, _encoding, done) {
      taken.push(chunk);
      done();
    },
  });
  sink.cork();
  void reader.pipe(new PassThrough(), sink);
  const sending = sender.pipe(Readable.from([content]), new PassThrough());

  await until(() => sentBytes > 0 && pulsesSinceData > 6, 'the sender to wait');
  assert.ok(sentBytes < content.length / 2);
  sink.uncork();
  await sending;
  await until(() => Buffer.concat(taken).equals(content), 'all of it to arrive');
});
