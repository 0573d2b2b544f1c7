import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit } from '../../support/project.ts';
import { release } from '../../support/releases.ts';

test('bytecode is kept and reused, never outlives its build, and is not needed', async (t) => {
  const { root, gorgon } = release(t, '1.0.0');
  const [cache, bundle] = [join(root, '.cache'), join(root, 'dist/cli/main.cjs')];
  const help = async () => {
    const result = await gorgon(['help']);
    assertExit(result, 0);
    return result.stdout;
  };
  assert.match(await help(), /describe a command/);
  const kept = join(cache, fs.readdirSync(cache)[0]);
  const { ino } = fs.statSync(kept);
  await help();
  assert.equal(fs.statSync(kept).ino, ino);

  // Of the same length, which is all that V8 would check.
  const rebuilt = fs.readFileSync(bundle, 'utf8').replace('describe a command', 'describe a ccccccc');
  fs.writeFileSync(bundle, rebuilt.replace(/\w{8}\n$/, 'another0\n'));
  assert.match(await help(), /describe a ccccccc/);

  fs.rmSync(cache, { recursive: true });
  fs.writeFileSync(cache, 'no folder can be made here');
  assert.match(await help(), /describe a ccccccc/);
});

/** A Gorgon that has written its cache file, whose content is `sound`. */
async function withCache(t, { root, gorgon } = release(t, '1.0.0')) {
  const first = await gorgon(['help']);
  assertExit(first, 0);
  const [name] = fs.readdirSync(join(root, '.cache'));
  const file = join(root, '.cache', name);

  /** Puts something in the file's place, and expects the next start to work and to replace it. */
  async function survives(what, put) {
    fs.rmSync(file);
    if (Buffer.isBuffer(put)) fs.writeFileSync(file, put);
    else put();
    const { ino } = fs.lstatSync(file);
    const { exitCode, signal, output } = await gorgon(['help']);
    assert.deepEqual([what, exitCode, signal, output], [what, 0, null, first.output]);
    assert.ok(fs.lstatSync(file).isFile() && fs.lstatSync(file).ino !== ino, `${what} was not replaced`);
    assert.deepEqual(fs.readdirSync(join(root, '.cache')), [name]);
  }
  async function assertReused() {
    const { ino } = fs.statSync(file);
    assertExit(await gorgon(['help']), 0);
    assert.equal(fs.statSync(file).ino, ino);
  }
  return { root, file, sound: fs.readFileSync(file), survives, assertReused };
}

/** A number below `limit` that is the same for the same seed. */
const seeded = (seed, limit) => createHash('sha256').update(seed).digest().readUInt32BE() % limit;

function flipped(bytes, offsets) {
  const damaged = Buffer.from(bytes);
  for (const offset of new Set(offsets)) damaged[offset] ^= 1 + seeded(`bits ${offset}`, 255);
  return damaged;
}
const scattered = (seed, bytes) =>
  Array.from({ length: 50 }, (_, at) => seeded(`${seed} ${at}`, bytes.length));

test('a cache file with flipped bytes is ignored and replaced', async (t) => {
  const { sound, survives, assertReused } = await withCache(t);
  // V8's header, the end of the bytecode, the module count, and both ends of the checksum.
  const edges = [0, ...[34, 33, 32, 1].map((back) => sound.length - back)];
  const anywhere = Array.from({ length: 30 }, (_, seed) => seeded(`one ${seed}`, sound.length));
  for (const offset of [...edges, ...anywhere]) await survives(`byte ${offset}`, flipped(sound, [offset]));
  for (let seed = 0; seed < 10; seed++)
    await survives(`seed ${seed}`, flipped(sound, scattered(seed, sound)));
  await assertReused();
});

test('a cache file that is empty, cut short, padded or partly zeroed is ignored and replaced', async (t) => {
  const { sound, survives, assertReused } = await withCache(t);
  for (const length of [0, 1, 32, 33, 4096, sound.length - 33, sound.length - 1])
    await survives(`the first ${length} bytes`, sound.subarray(0, length));
  await survives('a byte too many', Buffer.concat([sound, Buffer.of(0)]));
  await survives('a zeroed block', Buffer.from(sound).fill(0, 8192, 12_288));
  await survives('only zeros', Buffer.alloc(sound.length));
  await assertReused();
});

test("a foreign file, a folder or a pipe in the cache file's place is ignored and replaced", async (t) => {
  const { root, file, survives, assertReused } = await withCache(t);
  const bundle = fs.readFileSync(join(root, 'dist/cli/main.cjs'), 'utf8');
  const rebuilt = release(t, '1.0.1', { 'dist/cli/main.cjs': bundle.replace(/\w{8}\n$/, 'another0\n') });
  await survives("another build's cache", (await withCache(t, rebuilt)).sound);
  await survives('a text', Buffer.from(bundle));
  await survives('a folder', () => fs.mkdirSync(join(file, 'inner'), { recursive: true }));
  await survives('a pipe', () => execFileSync('mkfifo', [file]));
  await assertReused();
});

test('a cache file of release 3d7d77f, which has no checksum, is ignored and replaced', async (t) => {
  const { root, sound, survives, assertReused } = await withCache(t);
  const bytecode = sound.subarray(0, -33);
  // That release wrote the bytecode, the bundle's last 64 bytes and the module count.
  const trailer = [fs.readFileSync(join(root, 'dist/cli/main.cjs')).subarray(-64), Buffer.of(255)];
  await survives('a sound one', Buffer.concat([bytecode, ...trailer]));
  await survives('a damaged one', Buffer.concat([flipped(bytecode, scattered('old', bytecode)), ...trailer]));
  await assertReused();
});
