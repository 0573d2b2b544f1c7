import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { whyProtected } from '../../../src/base/fs/protected-paths.ts';
import { LIMITS } from '../../../src/base/limits.ts';
import { BundleWriter } from '../../../src/manager/upload/bundle-writer.ts';
import { ArtifactStore } from '../../../src/originator/artifacts/artifact-store.ts';
import { encode } from '../../../src/protocol/codec.ts';
import { tempFolder } from '../../support/project.ts';

const listener = 'one';
const NONE = Buffer.alloc(0);

async function packed(t, path = 'video.webm') {
  const content = randomBytes(1_300_000);
  const file = join(tempFolder(t), 'file');
  fs.writeFileSync(file, content);
  const chunks = [];
  const writer = new BundleWriter(async (id, index, bytes) => {
    chunks.push([{ type: 'chunk', listener, parcel: id, index }, bytes]);
  });
  const span = await writer.addFile(file, content.length);
  const label = await writer.seal({ root: '/w', files: [{ path, readAtMs: 1, span }], coverage: [] });
  return { content, chunks, label, span };
}

function after(t, chunks) {
  const artifacts = new ArtifactStore();
  t.after(() => artifacts.spool.close());
  for (const chunk of chunks) artifacts.hear(...chunk);
  return artifacts;
}

const finish = (artifacts, parcel) =>
  artifacts.hear({ type: 'finished', listener, result: { parcel } }, NONE);

test('a bundle is whole though its chunks come doubled and out of order', async (t) => {
  const { content, chunks, label, span } = await packed(t);
  for (const chunk of chunks) assert.ok(encode(...chunk).body.length < LIMITS.messageBytes);
  const artifacts = after(t, [...chunks.toReversed(), ...chunks]);
  assert.deepEqual([finish(artifacts, label), finish(artifacts, label)], [true, true]);
  assert.equal(artifacts.ofAttempt(label).length, 1);
  assert.ok(artifacts.spool.read(label.id, span).equals(content));
});

test('a result does not count when a chunk is lost or changed, or a path leads outside', async (t) => {
  const { chunks, label } = await packed(t);
  for (const [index, [message]] of chunks.entries()) {
    assert.equal(finish(after(t, chunks.toSpliced(index, 1)), label), false);
    assert.equal(finish(after(t, chunks.with(index, [message, chunks.at(index - 1)[1]])), label), false);
  }
  const outside = await packed(t, '../outside');
  assert.equal(finish(after(t, outside.chunks), outside.label), false);
});

test('a listener is incomplete until each of its sweeps has come whole', async (t) => {
  const { chunks, label } = await packed(t);
  const artifacts = after(t, chunks.slice(1));
  const sweep = (number, last, parcel) =>
    artifacts.hear({ type: 'swept', listener, manager: 'm', number, last, label: parcel }, NONE);
  finish(artifacts, undefined);
  assert.deepEqual(artifacts.incomplete, [listener]);
  sweep(0, false, label);
  sweep(1, true);
  sweep(1, true);
  assert.deepEqual(artifacts.incomplete, [listener]);
  artifacts.hear(...chunks[0]);
  sweep(0, false, label);
  assert.deepEqual([artifacts.incomplete, artifacts.swept.length], [[], 1]);
});

test('nothing is written through a link, over a folder or into .git', (t) => {
  const root = tempFolder(t);
  fs.mkdirSync(join(root, 'out'));
  fs.symlinkSync('nowhere', join(root, 'out/link'));
  assert.deepEqual(
    ['out/new/a', 'out/link', 'out/link/a', 'out', 'a/.Git/config'].map((path) => whyProtected(root, path)),
    [
      undefined,
      'out/link is a link',
      'out/link is a link',
      'it is no plain file here',
      'Gorgon never changes .Git',
    ],
  );
});
