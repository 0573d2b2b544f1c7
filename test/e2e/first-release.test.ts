// What the first release made or runs must work with this one. It is built from its own commit.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, launch, project, ROOT, tempFolder, writeFiles } from '../support/project.ts';
import { release, supervise } from '../support/releases.ts';

const COMMIT = '3d7d77f';

/** Returns the command that runs it. */
async function buildFirstRelease(t) {
  const root = tempFolder(t, 'first');
  const run = async (command, cwd) => assertExit(await launch(t, command, { cwd }).exited, 0);
  await run(['git', 'archive', '--output', join(root, 'tree.tar'), COMMIT], ROOT);
  await run(['tar', '-xf', 'tree.tar'], root);
  fs.symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  await run([process.execPath, 'scripts/build.js'], root);
  return [process.execPath, join(root, 'bin', 'gorgon.js')];
}

const shop = (t) =>
  project(t, {
    'gorgon.json': { command: ['sh', '{file}'], files: ['*.sh'], retries: 1 },
    'good.sh': '',
    'bad.sh': 'exit 1',
  });

/** The paths of all keys, as `files.attempts.status`. */
const keysOf = (value, prefix = '') =>
  Object.entries(value instanceof Object ? value : {}).flatMap(([key, inner]) =>
    Array.isArray(value) ? keysOf(inner, prefix) : [prefix + key, ...keysOf(inner, `${prefix}${key}.`)],
  );

test('its listener answers ping, takes no job, and runs one after gem install', async (t) => {
  const first = await buildFirstRelease(t);
  const { flags } = cluster(t);
  const [dir, app, env] = [
    tempFolder(t, 'box'),
    shop(t),
    { GORGON_SECRET: 'Jd8wq3ZrT5vNc7LmX2bHy9KfA4sPe6Gu' },
  ];
  writeFiles(dir, { 'gorgon_listener.json': { name: 'old-box', workspace_root: 'work' } });
  await supervise(t, [...first, 'listen', ...flags], { cwd: dir, env });

  const ping = await app.gorgon(['ping', ...flags], { env });
  assertExit(ping, 0);
  assert.match(ping.stdout, /old-box/);
  const refused = await app.start([...flags, '--wait', '2'], { env });
  assertExit(refused, 3);
  assert.match(refused.output, /old-box[^]*gorgon gem install/);

  assertExit(await release(t, '1.1.0').gorgon(['gem', 'install', ...flags], env), 0);
  const run = await app.start(flags, { env });
  assertExit(run, 1);
  assert.deepEqual(
    [run.file('good.sh').status, run.file('good.sh').attempts[0].listener],
    ['passed', 'old-box'],
  );
});

test('its state files open whole, and its JSON report has lost no field', async (t) => {
  const first = await buildFirstRelease(t);
  const app = shop(t);
  assertExit(await app.run([...first, 'start', '--json', 'first.json']), 1);
  const times = JSON.parse(app.read('.gorgon/runtimes.json'));

  const again = await app.start(['--failed']);
  assertExit(again, 1);
  assert.deepEqual([again.report.files.map(({ path }) => path), again.report.warnings], [['bad.sh'], []]);
  assert.equal(JSON.parse(app.read('.gorgon/runtimes.json'))['good.sh'], times['good.sh']);
  const kept = keysOf((await app.start()).report);
  assert.deepEqual(
    keysOf(JSON.parse(app.read('first.json'))).filter((key) => !kept.includes(key)),
    [],
  );
});
