import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { packageManagerEnv } from '../support/install.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';

test('a listener installs once for a lockfile, and a failed install shows its output', async (t) => {
  const log = join(tempFolder(t), 'installs');
  const manifest = (postinstall) => ({
    scripts: { test: 'node --test', postinstall },
    devDependencies: { tool: 'file:tool' },
  });
  const p = project(t, {
    'package.json': manifest(`echo once >> ${log}; echo 42 > generated.json`),
    'tool/package.json': { name: 'tool', version: '1.0.0' },
    'tool/index.js': 'module.exports = 42;',
    'a.test.js': `
      require('node:test')('has what the install made', () => {
        require('node:assert').equal(require('tool'), require('./generated.json'));
      });`,
  });
  const env = packageManagerEnv(t);
  assertExit(await p.run(['npm', 'install', '--package-lock-only', '--ignore-scripts'], { env }), 0);
  const pool = cluster(t);
  await pool.listener('box', { env: { ...env, NODE_ENV: 'production' } });

  const first = await p.start(pool.flags);
  assertExit(first, 0);
  assert.match(first.output, /npm ci/);
  const second = await p.start(pool.flags);
  assertExit(second, 0);
  assert.doesNotMatch(second.output, /npm ci/);
  assert.equal(fs.readFileSync(log, 'utf8'), 'once\n');

  p.write({ 'package.json': manifest('echo no compiler | tr a-z A-Z; exit 9') });
  const third = await p.start([...pool.flags, '--wait', '5']);
  assertExit(third, 3);
  assert.match(third.output, /npm ci failed[^]*NO COMPILER/);
});

test("tests find the packages of Yarn's Plug'n'Play", async (t) => {
  const p = project(t, {
    'package.json': {
      type: 'module',
      scripts: { test: 'node --test' },
      devDependencies: { tool: 'file:tool' },
    },
    'tool/package.json': { name: 'tool', version: '1.0.0' },
    'tool/index.js': 'module.exports = __dirname;',
    'a.test.js': `
      import assert from 'node:assert';
      import { test } from 'node:test';
      import folder from 'tool';
      test('loads it from an archive', () => assert.match(folder, /\\.zip\\//));`,
  });
  assertExit(await p.run(['yarn', 'install'], { env: packageManagerEnv(t, 'berry') }), 0);
  const pool = cluster(t);
  await pool.listener('box', { env: packageManagerEnv(t, 'berry') });
  assertExit(await p.start(pool.flags), 0);
});

test('a dependency that lies outside the project is named, unless the listener has it too', async (t) => {
  const everywhere = project(t, { 'package.json': { name: 'common', version: '1.0.0' } });
  const p = project(t, {
    'package.json': { devDependencies: { tool: 'file:../tool-1.0.0.tgz', common: `file:${everywhere.dir}` } },
    'a.test.js': `require('node:test')('a', () => {});`,
  });
  const pool = cluster(t);
  await pool.listener('box', { env: packageManagerEnv(t) });
  const run = await p.start(['--runner', 'node', ...pool.flags]);
  assertExit(run, 3);
  assert.deepEqual(run.output.match(/needs \S+, which is outside the project/g), [
    'needs ../tool-1.0.0.tgz, which is outside the project',
  ]);
});

test("npm's failure on two listeners is printed once, though each names its own log", async (t) => {
  const p = project(t, {
    'package.json': { scripts: { test: 'node --test', postinstall: 'exit 7' } },
    'a.test.js': `require('node:test')('a', () => {});`,
  });
  const pool = cluster(t);
  await pool.listeners(['box-1', 'box-2'], { env: packageManagerEnv(t) });
  const run = await p.start(pool.flags);
  assertExit(run, 3);
  assert.match(run.stderr, /box-\d, box-\d: npm install failed/);
  assert.equal(run.output.match(/debug-0\.log/g).length, 1);
});

const assertion = (expression) =>
  `require('node:test')('a', () => require('node:assert').ok(${expression}));`;

test('a client that postinstall generates follows its schema', async (t) => {
  const p = project(t, {
    'package.json': { scripts: { test: 'node --test', postinstall: 'sh generate.sh' } },
    'generate.sh': 'mkdir -p node_modules/.client && cp schema.json node_modules/.client/index.json',
    'schema.json': ['id', 'email'],
    'a.test.js': assertion("require('./node_modules/.client/index.json').includes('email')"),
  });
  const pool = cluster(t);
  await pool.listener('box', { env: packageManagerEnv(t) });
  assertExit(await p.start(pool.flags), 0);
  p.write({ 'schema.json': ['id'] });
  assertExit(await p.start(pool.flags), 1);
});

test("a package that one job's after_sync edited is whole for the next job", async (t) => {
  const p = project(t, {
    'package.json': { scripts: { test: 'node --test' }, dependencies: { tool: 'file:tool.tgz' } },
    'package/package.json': { name: 'tool', version: '1.0.0' },
    'package/index.js': 'module.exports = false;',
    'gorgon.json': { job: { callbacks: { after_sync: 'patch.sh' } } },
    'patch.sh': "#!/bin/sh\necho 'module.exports = true;' > node_modules/tool/index.js",
    'a.test.js': assertion("require('tool')"),
  });
  assertExit(await p.run(['sh', '-c', 'chmod +x patch.sh; tar czf tool.tgz package']), 0);
  const pool = cluster(t);
  await pool.listener('box', { env: packageManagerEnv(t) });
  assertExit(await p.start(pool.flags), 0);
  for (const path of ['gorgon.json', 'patch.sh']) fs.rmSync(join(p.dir, path));
  const next = await p.start(pool.flags);
  assertExit(next, 1);
  assert.match(next.output, /npm install, since the last job changed node_modules\/tool\/index\.js/);
});

test('--reinstall installs once for all calls of a script, and job.install_inputs for each change', async (t) => {
  const log = join(tempFolder(t), 'installs');
  const install = ['sh', '-c', `mkdir -p node_modules; ls -A node_modules | wc -l >> ${log}`];
  const p = project(t, {
    'package.json': { scripts: { test: 'node --test a.test.js && node --test b.test.js' } },
    'gorgon.json': { job: { install, install_inputs: ['db/*.sql'] } },
    'a.test.js': assertion("require('node:fs').mkdirSync('node_modules/.cache', { recursive: true }) || 1"),
    'b.test.js': assertion(1),
  });
  const pool = cluster(t);
  await pool.listener('box');
  const installsAfter = async (files, ...flags) => {
    p.write(files);
    assertExit(await p.start([...pool.flags, ...flags]), 0);
    return fs.readFileSync(log, 'utf8');
  };
  assert.equal(await installsAfter({}), '0\n');
  assert.equal(await installsAfter({ 'db/notes.txt': '' }, '--reinstall'), '0\n0\n');
  assert.equal(await installsAfter({ 'db/notes.txt': 'edited' }), '0\n0\n');
  assert.equal(await installsAfter({ 'db/schema.sql': '' }), '0\n0\n0\n');
});
