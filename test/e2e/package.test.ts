import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { laterNode } from '../../scripts/later-nodes.js';
import { npm12Path } from '../support/npm-12.ts';
import { assertExit, project, ROOT } from '../support/project.ts';
import { RUNS_ALL } from '../support/tier.ts';

const SHOP = {
  'package.json': { name: 'shop', type: 'module', scripts: { test: 'node --test' } },
  'good.test.js': `
    import { test } from 'node:test';
    test('runs on ' + process.version, () => {});`,
  'bad.test.js': `
    import { test } from 'node:test';
    test('fails', () => { throw new Error('as it should'); });`,
};

/** The working tree as a fresh clone would hold it. Packing rebuilds dist/, which other tests are using. */
function copyOfCheckout(t) {
  const copy = project(t, {});
  const listing = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const path of execFileSync('git', listing, { cwd: ROOT, encoding: 'utf8' }).split('\0')) {
    if (path && fs.existsSync(join(ROOT, path))) fs.cpSync(join(ROOT, path), join(copy.dir, path));
  }
  return copy;
}

async function succeed(place, command, env) {
  const result = await place.run(command, { env });
  assertExit(result, 0);
  return result.stdout;
}

async function installIn(shop, spec, env) {
  await succeed(
    shop,
    ['npm', 'install', '--save-dev', '--prefer-offline', '--no-audit', '--no-fund', spec],
    env,
  );
}

/** npm 12 skips the scripts of Gorgon and of esbuild, which a TypeScript callback needs. */
async function assertWorksWithNpm12(t, spec, files) {
  const env = { PATH: npm12Path(t) };
  const shop = project(t, {
    ...SHOP,
    ...files,
    'gorgon.json': { job: { callbacks: { after_sync: 'after-sync.ts' } } },
    'after-sync.ts': `
      import { writeFileSync } from 'node:fs';
      enum Files { Called = 'called' }
      export default (): void => writeFileSync(Files.Called, '');`,
  });
  await installIn(shop, spec, env);
  const run = await shop.run(['npx', '--offline', '--no', 'gorgon', 'start', 'good.test.js'], { env });
  assertExit(run, 0);
  assert.ok(shop.exists('called'));
}

async function assertRunsOnEachNode(shop) {
  for (const node of [process.execPath, laterNode(24)]) {
    const version = (await succeed(shop, [node, '--version'])).trim();
    const env = { PATH: dirname(node) + delimiter + process.env.PATH };

    const run = await shop.run(['npx', '--offline', '--no', 'gorgon', 'start', '--json', 'report.json'], {
      env,
    });

    assertExit(run, 1);
    assert.match(run.output, /as it should/);
    const tests = JSON.parse(shop.read('report.json')).files.flatMap((file) => file.tests);
    assert.deepEqual(tests.map(({ name, status }) => `${name}: ${status}`).toSorted(), [
      'fails: failed',
      `runs on ${version}: passed`,
    ]);
  }
}

test('packed and installed elsewhere, it runs a suite on this Node, on Node 24 and with npm 12', async (t) => {
  const checkout = copyOfCheckout(t);
  fs.symlinkSync(join(ROOT, 'node_modules'), join(checkout.dir, 'node_modules'));
  const tarball = (await succeed(checkout, ['npm', 'pack', '--silent'])).trim();
  const shop = project(t, SHOP);

  await installIn(shop, join(checkout.dir, tarball));
  await assertWorksWithNpm12(t, join(checkout.dir, tarball));
  fs.rmSync(checkout.dir, { recursive: true });

  await assertRunsOnEachNode(shop);
  assert.match(shop.read('node_modules/gorgon/LICENSE'), /The Gorgon authors/);
  const notices = shop.read('node_modules/gorgon/dist/THIRD-PARTY-NOTICES.txt');
  assert.ok(notices.includes(fs.readFileSync(join(ROOT, 'node_modules/zod/LICENSE'), 'utf8').trim()));
});

if (RUNS_ALL) {
  test('installed from a git URL, it builds itself and runs a suite on this Node, on Node 24 and with npm 12', async (t) => {
    const checkout = copyOfCheckout(t);
    const git = [
      'git',
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.invalid',
      '-c',
      'commit.gpgsign=false',
    ];
    for (const args of [['init'], ['add', '--all'], ['commit', '--message=All']])
      await succeed(checkout, [...git, ...args]);
    const shop = project(t, SHOP);

    const url = `git+${pathToFileURL(checkout.dir)}`;
    await installIn(shop, url);
    await assertWorksWithNpm12(t, url, { '.npmrc': 'allow-git=root\n' });
    fs.rmSync(checkout.dir, { recursive: true });

    await assertRunsOnEachNode(shop);
  });
}

test('a Gorgon whose install skipped the build says so', async (t) => {
  const unbuilt = project(t, {});
  fs.cpSync(join(ROOT, 'bin'), join(unbuilt.dir, 'bin'), { recursive: true });
  const refused = await unbuilt.run([process.execPath, 'bin/gorgon.js', 'start']);
  assertExit(refused, 3);
  assert.match(refused.stderr, /not built: its install skipped the "prepare" script/);
});
