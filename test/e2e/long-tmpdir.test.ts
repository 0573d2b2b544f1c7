import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';

/** Too long for a socket's path, which has about 100 bytes. */
function longFolder(t, name = 'long'.repeat(30)) {
  const folder = join(tempFolder(t), name);
  fs.mkdirSync(folder);
  return folder;
}

function linkTo(t, folder) {
  const link = join(tempFolder(t), 'l');
  fs.symlinkSync(folder, link);
  return link;
}

describe('a TMPDIR that is too long for a socket', { concurrency: true }, () => {
  test("works behind a link, for the script's shims here and for each language's workers on a listener", async (t) => {
    const env = { TMPDIR: linkTo(t, longFolder(t)), PYTEST_DISABLE_PLUGIN_AUTOLOAD: '1' };
    const pool = cluster(t);
    await pool.listener('box', { env });
    const p = project(t, {
      'package.json': { scripts: { test: 'true && node --test' } },
      'a.test.js': `require('node:test')('a', () => {});`,
      'pytest.ini': '[pytest]\n',
      'test_b.py': 'def test_b(): pass\n',
      'spec/c_spec.rb': `RSpec.describe('c') { it('passes') {} }`,
    });
    const run = await p.start(pool.flags, { env });
    assertExit(run, 0);
    for (const [runner, path] of [
      ['node', 'a.test.js'],
      ['pytest', 'test_b.py'],
      ['ruby', 'spec/c_spec.rb'],
    ])
      assert.equal(run.file(path)?.attempts[0].listener, 'box', runner);
  });

  test('is measured in bytes, in a local run too', async (t) => {
    const p = project(t, { 'package.json': { scripts: { test: 'true && node --test' } }, 'a.test.js': '' });
    const folder = longFolder(t, '長'.repeat(28));
    for (const TMPDIR of [folder, linkTo(t, folder)]) assertExit(await p.start([], { env: { TMPDIR } }), 0);
  });

  test('does not mix up the locks of listeners in a deep folder, or keep one from coming back', async (t) => {
    const options = { env: { TMPDIR: longFolder(t) }, config: { workspace_root: longFolder(t) } };
    const pool = cluster(t);
    const first = await pool.listener('one', options);
    await pool.listener('two', options);
    first.child.kill('SIGKILL');
    await first.exited;
    await pool.listener('one', options);
    const { stdout } = await project(t, {}).gorgon(['ping', '--json', '--expect', '2', ...pool.flags]);
    assert.deepEqual(
      JSON.parse(stdout).listeners.map(({ name }) => name),
      ['one', 'two'],
    );
  });
});
