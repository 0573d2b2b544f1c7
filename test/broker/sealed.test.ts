import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deferred } from '../../src/base/async/async.ts';
import { memoryBroker } from '../../src/broker/memory.ts';
import { sealed } from '../../src/broker/sealed.ts';

const SECRET = 'a secret that both releases know';

test('a signature is the one that release 3d7d77f makes', () => {
  assert.equal(
    sealed(memoryBroker(), SECRET).sign('a text'),
    '1f01f3a544acd8fae9ee1ae4d0e099af5c551b7675cc3cb1b71fb5558dce6fb2',
  );
});

test('a message that release 3d7d77f sealed can be read', async () => {
  const wire = memoryBroker();
  const to = { exchange: 'gorgon.v1.jobs', key: 'a' };
  const received = deferred();
  await sealed(wire, SECRET).subscribe([to], received.resolve);
  const body = 'qd50eNRaG9EWnmyA2npppwAAAAAAAQAAAAAAAANAdUWCx27ls/UWHpA5NKKQZYwjMeBZP3cqs3SiP/Eb';
  const contentType = 'application/vnd.gorgon.sealed';
  await wire.publish(to, { contentType, version: 1, body: Buffer.from(body, 'base64') });
  assert.deepEqual(await received.promise, {
    contentType: 'text/plain',
    version: 1,
    body: Buffer.from('hello'),
  });
});
