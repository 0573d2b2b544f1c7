import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../support/project.ts';

test("every command's help has an example of it", async (t) => {
  const p = project(t, {});
  const { stdout } = await p.gorgon(['--help']);
  const names = [...stdout.split(/Commands:|Example:/)[1].matchAll(/^ {2}(\w+)/gm)].map(([, name]) => name);
  assert.ok(names.includes('start') && names.includes('init'), stdout);
  for (const name of names.filter((each) => each !== 'help')) {
    assert.match((await p.gorgon([name, '--help'])).stdout, new RegExp(`Examples?:\\n.*gorgon ${name}`));
  }
});

test('a mistyped command suggests the right one, unless it is a folder of tests', async (t) => {
  const p = project(t, { 'gorgon.json': { files: ['*/*.sh'], command: ['sh', '{file}'] }, 'pings/a.sh': '' });
  for (const [typed, meant] of [
    ['lisen', 'listen'],
    ['strat', 'start'],
    ['xyzzy', 'help'],
  ]) {
    const run = await p.gorgon([typed, '--url', 'amqp://broker.invalid']);
    assertExit(run, 3);
    assert.match(run.stderr, new RegExp(`"${typed}" is neither[^]*"gorgon ${meant}"`));
  }
  assert.equal((await p.gorgon(['pings', '--list'])).stdout, 'pings/a.sh\n');
});

test('help whose reader has gone, as after `| head`, is no error', async (t) => {
  const run = project(t, {}).spawnGorgon(['ci', '--help']);
  run.child.stdout.destroy();
  const end = await run.exited;
  assertExit(end, 0);
  assert.equal(end.stderr, '');
});
