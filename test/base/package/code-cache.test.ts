import assert from 'node:assert/strict';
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
