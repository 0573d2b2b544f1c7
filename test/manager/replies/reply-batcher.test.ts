import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LIMITS } from '../../../src/base/limits.ts';
import { ReplyBatcher } from '../../../src/manager/replies/reply-batcher.ts';
import { unbatch } from '../../../src/protocol/codec.ts';

test('replies of one moment share a message, keep their order, and stay under the size limit', async () => {
  const sent = [];
  const { signal } = new AbortController();
  const batcher = new ReplyBatcher(
    { publish: async (_to, envelope) => void sent.push(envelope) },
    {},
    signal,
  );
  const reply = (id, size = 0) => ({ type: 'notice', id, message: `line\nbreak ü ${'x'.repeat(size)}` });
  await Promise.all([
    batcher.together(reply(1)),
    batcher.together(reply(2)),
    batcher.alone(reply(3), signal),
    ...[4, 5].map((id) => batcher.together(reply(id, LIMITS.messageBytes * 0.7))),
  ]);
  const read = sent.map((envelope) => unbatch(envelope).map(({ body }) => JSON.parse(body)));
  assert.deepEqual(
    read.map((replies) => replies.map(({ id }) => id)),
    [[1, 2], [3], [4], [5]],
  );
  assert.deepEqual(read[0][1], reply(2));

  const refused = { ...sent[0], refused: 'it is not sealed' };
  assert.deepEqual(unbatch(refused), [refused]);
});
