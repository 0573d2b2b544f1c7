import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, until } from '../support/project.ts';
import { filesOf, monorepo, nodeTest } from './monorepo.ts';

const MANAGERS = {
  npm: { program: 'npm', range: '*' },
  pnpm: { program: 'pnpm', files: { 'pnpm-workspace.yaml': 'packages: ["libs/*"]' } },
  'Yarn 1': { program: 'yarn', range: '*' },
  'Yarn 4': { program: 'yarn', yarn: 'berry', files: { '.yarnrc.yml': 'nodeLinker: node-modules' } },
  "Yarn 4 with Plug'n'Play": { program: 'yarn', yarn: 'berry', files: { '.yarnrc.yml': 'nodeLinker: pnp' } },
};

const READ_BY_TESTS =
  /^(?:npm_(?:package_|lifecycle_|command|config_(?:user_agent|argv|local_prefix))|INIT_CWD|PROJECT_CWD|PNPM_SCRIPT)/;

/** It starts `node --test` as a test may, and fails if Gorgon takes that over. */
const SEES_NO_SHIM = nodeTest(`
  const env = { ...process.env, NODE_TEST_CONTEXT: undefined };
  const output = require('child_process').execSync('node --test --test-reporter=tap inner.js', { env });
  require('assert').match(String(output), /^ok 1 - works/m);`);

for (const [name, { program, yarn, files, range = 'workspace:*' }] of Object.entries(MANAGERS)) {
  test(`${name} workspaces need no config, at the top or in a package`, async (t) => {
    const makeFiles = (log) => ({
      'package.json': { name: 'top', private: true, workspaces: ['libs/*'] },
      'libs/a/package.json': {
        name: 'a',
        version: '1.0.0',
        scripts: { pretest: `echo pre >> ${log}`, test: 'node --test', posttest: `echo post >> ${log}` },
      },
      'libs/a/index.js': 'module.exports = 1;',
      'libs/a/inner.js': nodeTest(),
      'libs/a/a.test.js': SEES_NO_SHIM,
      'libs/b/package.json': {
        name: '@scope/b',
        version: '1.2.3',
        bin: './b.test.js',
        config: { port: 80, off: false },
        scripts: { test: 'node --test' },
        dependencies: { a: range },
      },
      'libs/b/b.test.js': nodeTest(`require('a');
        const own = Object.entries(process.env).filter(([name]) => ${READ_BY_TESTS}.test(name));
        require('fs').writeFileSync('${log}.env', own.map((pair) => pair.join('=')).sort().join('\\n'));`),
      'libs/b/variables.sh': `cat ${log}.env`,
      'libs/none/package.json': {
        name: 'none',
        version: '1.0.0',
        scripts: { test: 'echo "Error: no test specified" && exit 1' },
      },
      ...files,
    });
    const app = await monorepo(t, makeFiles, { install: [program, 'install'], yarn });
    const pool = cluster(t);
    await pool.listener('box', { slots: 2, env: app.env });
    const top = await app.start(pool.flags);
    assertExit(top, 0);
    assert.deepEqual(filesOf(top), ['libs/a/a.test.js passed', 'libs/b/b.test.js passed'], top.output);
    assert.deepEqual(app.logged(), yarn ? [] : ['post', 'pre']);
    assert.deepEqual(top.report.notes, []);

    // Every install would start again from an empty node_modules.
    const installs = (run) => run.output.match(/box.* (?:ci|install)\b/g)?.length ?? 0;
    const inside = await app.start(pool.flags, { cwd: 'libs/b' });
    assertExit(inside, 0);
    assert.deepEqual(filesOf(inside), ['b.test.js passed']);
    assert.deepEqual([installs(top), installs(inside)], [1, 0], top.output);
    assert.ok(app.exists('libs/b/.gorgon'));

    assertExit(await app.start([], { cwd: 'libs/b' }), 0);
    const ours = await app.run('sh libs/b/variables.sh');
    const native = await app.run(`cd libs/b && ${program} test >&2 && sh variables.sh`);
    assert.equal(ours.stdout, native.stdout);
  });
}

const pnpmFiles = (script, packages) => ({
  'package.json': { name: 'top', scripts: { test: script } },
  'pnpm-workspace.yaml': 'packages: ["*"]',
  ...Object.fromEntries(
    Object.entries(packages).map(([name, line]) => [
      `${name}/package.json`,
      { name, scripts: { test: line } },
    ]),
  ),
});

test("an unknown framework's failure fails the run, unless the run's paths are in another package", async (t) => {
  const makeFiles = () => ({
    ...pnpmFiles('pnpm -r --workspace-concurrency=1 test', { a: 'node --test', b: 'uvu test' }),
    'a/a.test.js': nodeTest(),
    'b/test/b.js': `const { test } = require('uvu'); test('broken', () => { throw new Error('broken'); }); test.run();`,
  });
  const app = await monorepo(t, makeFiles, {
    install: ['pnpm', 'install'],
    tools: { uvu: ['task-runners'] },
  });
  const pool = cluster(t);
  await pool.listener('box', { env: app.env });
  assertExit(await app.gorgon(['init'], { env: app.env }), 0);
  for (const flags of [pool.flags, []]) {
    const run = await app.start(flags);
    assertExit(run, 1);
    assert.deepEqual(filesOf(run), ['a/a.test.js passed']);
    assert.match(run.stdout, /uvu: ran here/);
  }
  assertExit(await app.start(['--failed']), 1);
  assertExit(await app.start(['a']), 0);

  app.write({ 'gorgon.json': { suites: [{ name: 'a', cwd: 'a', runner: 'node' }] } });
  const released = await app.start();
  assertExit(released, 0);
  assert.match(released.stdout, /the tests of b: did not run/);
});

test('--list, --fail-fast and --failed span packages, and one that was never reached runs whole', async (t) => {
  const makeFiles = () => ({
    ...pnpmFiles('pnpm -r --workspace-concurrency=1 --no-bail test', {
      a: 'node --test',
      b: 'node --test',
      c: 'node --test',
    }),
    'a/a.test.js': nodeTest(),
    'b/b.test.js': nodeTest('throw 1;'),
    'c/c.test.js': nodeTest(),
  });
  const app = await monorepo(t, makeFiles, { install: ['pnpm', 'install'] });
  const listed = await app.gorgon(['start', '--list'], { env: app.env });
  assert.equal(listed.stdout, 'a/a.test.js  [a]\nb/b.test.js  [b]\nc/c.test.js  [c]\n');
  assert.deepEqual(filesOf(await app.start(['--fail-fast'])), ['a/a.test.js passed', 'b/b.test.js failed']);
  app.write({ 'b/b.test.js': nodeTest() });
  const again = await app.start(['--failed']);
  assertExit(again, 0);
  assert.deepEqual(filesOf(again), ['b/b.test.js passed', 'c/c.test.js passed']);
});

test('packages that run at once share the workers, and Ctrl-C ends them all', async (t) => {
  const names = ['a', 'b', 'c'];
  const makeFiles = (log) => ({
    ...pnpmFiles('pnpm -r --parallel test', Object.fromEntries(names.map((name) => [name, 'node --test']))),
    ...Object.fromEntries(
      names.map((name) => [
        `${name}/a.test.js`,
        nodeTest(`require('fs').appendFileSync('${log}', process.env.GORGON_WORKER_ID + ' ');
          await new Promise(() => setInterval(() => {}, 1000));`),
      ]),
    ),
  });
  const app = await monorepo(t, makeFiles, { install: ['pnpm', 'install'] });
  const run = app.begin(['--workers', '2'], { env: app.env });
  const workers = [];
  await until(() => workers.push(...app.logged()) >= 2, 'two files to begin');
  run.child.kill('SIGINT');
  assertExit(await run.finished, 130);
  assert.deepEqual([...workers, ...app.logged()].toSorted(), ['1', '2']);
});
