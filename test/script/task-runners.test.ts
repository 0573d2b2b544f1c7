import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit } from '../support/project.ts';
import { filesOf, monorepo, nodeTest } from './monorepo.ts';

const PINNED = ['task-runners'];
const TASKS = { build: { outputs: ['dist/**'] }, test: { dependsOn: ['^build'] } };
const NX = {
  analytics: false,
  targetDefaults: { build: { cache: true }, test: { cache: true, dependsOn: ['^build'] } },
};

const RUNNERS = {
  'Turborepo 2': {
    script: 'turbo run test',
    tools: { turbo: PINNED },
    files: { 'turbo.json': { tasks: TASKS } },
    keepsBuilds: true,
  },
  'Turborepo 2 with cache options': {
    script: 'TURBO_CACHE=local:rw turbo test --cache local:rw --cache-dir=.turbo/own',
    tools: { turbo: PINNED },
    files: { 'turbo.json': { tasks: TASKS } },
  },
  'Turborepo 1': {
    script: 'turbo run test --no-daemon --cache-dir .turbo/own',
    tools: { turbo: [...PINNED, 'turbo-1'] },
    files: { 'turbo.json': { pipeline: TASKS } },
  },
  'Lerna on Nx': {
    script: 'lerna run test',
    tools: { lerna: PINNED, nx: PINNED },
    files: { 'nx.json': NX, 'lerna.json': { version: '1.0.0' } },
  },
  lage: {
    script: 'git add -A && git -c user.name=a -c user.email=a@b.test commit -qm a; lage test',
    tools: { lage: PINNED },
    files: { 'lage.config.js': `module.exports = { pipeline: { build: [], test: ['^build'] } };` },
  },
  Wireit: { script: 'npm test -w app', tools: { wireit: PINNED }, wireit: true, keepsBuilds: true },
};

for (const [name, { script, tools, files, wireit, keepsBuilds }] of Object.entries(RUNNERS)) {
  test(`${name} neither remembers nor hides a narrowed run, and shares its cache with whole ones`, async (t) => {
    const makeFiles = (log) => {
      const scripts = (own, more) =>
        wireit
          ? {
              scripts: { [own[0]]: 'wireit' },
              wireit: { [own[0]]: { command: own[1], files: ['*.js'], output: [], ...more } },
            }
          : { scripts: Object.fromEntries([own]) };
      const logs = (word) => nodeTest(`require('fs').appendFileSync('${log}', '${word} ');`);
      return {
        'package.json': {
          name: 'top',
          packageManager: 'npm@10.0.0',
          workspaces: ['lib', 'app'],
          scripts: { test: script },
        },
        'lib/package.json': { name: 'lib', version: '1.0.0', ...scripts(['build', `echo build >> ${log}`]) },
        'app/package.json': {
          name: 'app',
          version: '1.0.0',
          dependencies: { lib: '*' },
          ...scripts(['test', 'node --test'], { dependencies: ['../lib:build'] }),
        },
        'app/a.test.js': logs('a'),
        'app/b.test.js': logs('b'),
        ...files,
      };
    };
    const app = await monorepo(t, makeFiles, { install: ['npm', 'install'], tools });
    const narrowed = async () => {
      const run = await app.start(['app/a.test.js']);
      assertExit(run, 0);
      assert.deepEqual(filesOf(run), ['app/a.test.js passed'], run.output);
      return app.logged();
    };
    assert.deepEqual(await narrowed(), ['a', 'build']);
    assertExit(await app.run('npm test'), 0);
    assert.deepEqual(app.logged().slice(0, 2), ['a', 'b']);

    const whole = await app.start();
    assertExit(whole, 0);
    assert.deepEqual(app.logged(), []);
    assert.match(whole.stdout, /Cached +2 of 2 tasks of \w+: passed earlier/);
    assert.deepEqual(
      whole.report.notes.filter(({ advice }) => advice),
      [],
    );
    assert.deepEqual(await narrowed(), keepsBuilds ? ['a'] : ['a', 'build']);
  });
}

test('Nx with no test script: commands are distributed, and an executor runs natively with no shim', async (t) => {
  const app = await monorepo(
    t,
    (log) => ({
      'package.json': { name: 'top' },
      'nx.json': NX,
      'a/project.json': { name: 'a', targets: { test: { command: 'node --test', options: { cwd: 'a' } } } },
      'a/a.test.js': nodeTest(),
      'b/project.json': { name: 'b', targets: { test: { executor: 'plugin:jest' } } },
      'plugin/package.json': { name: 'plugin', executors: 'executors.json' },
      'plugin/executors.json': {
        executors: { jest: { implementation: 'src/executors/jest/impl', schema: 'schema.json' } },
      },
      'plugin/schema.json': { properties: {} },
      'plugin/src/executors/jest/impl.js': `exports.default = async () => {
        require('fs').appendFileSync('${log}', require('child_process').execSync('command -v node'));
        return { success: true };
      };`,
    }),
    { install: ['npm', 'install'], tools: { nx: PINNED } },
  );
  fs.renameSync(`${app.dir}/plugin`, `${app.dir}/node_modules/plugin`);
  const listed = await app.gorgon(['start', '--list'], { env: app.env });
  assert.match(listed.stdout, /^a\/a\.test\.js/, listed.output);
  assert.deepEqual(app.logged(), []);

  const run = await app.start();
  assertExit(run, 0);
  assert.deepEqual(filesOf(run), ['a/a.test.js passed']);
  assert.deepEqual(app.logged(), [(await app.run('command -v node')).stdout.trim()]);
  assert.match(run.stdout, /plugin:jest: ran here/);
});

test("Turborepo's build of a sibling reaches a listener, and each package has its own config", async (t) => {
  const app = await monorepo(
    t,
    () => ({
      'package.json': { name: 'top', packageManager: 'pnpm@10.34.10', scripts: { test: 'turbo run test' } },
      '.npmrc': 'manage-package-manager-versions=false',
      'gorgon.json': { job: { install: false } },
      'pnpm-workspace.yaml': 'packages: ["packages/*"]',
      'turbo.json': { tasks: TASKS },
      'packages/math/package.json': {
        name: '@m/math',
        type: 'module',
        main: 'dist/index.js',
        scripts: { build: 'cp src/index.js dist/', test: 'vitest run --passWithNoTests' },
      },
      'packages/math/dist/index.js': 'export const add = (a, b) => a + b;',
      'packages/math/src/index.js': 'export const add = (a, b) => a - b;',
      'packages/web/package.json': {
        name: '@m/web',
        type: 'module',
        scripts: { test: 'vitest run' },
        dependencies: { '@m/math': 'workspace:*' },
      },
      'packages/web/vitest.config.js': 'export default { test: { globals: true } };',
      'packages/web/a.test.js': `import { add } from '@m/math'; test('adds', () => expect(add(1, 2)).toBe(3));`,
    }),
    { install: ['pnpm', 'install'], tools: { turbo: PINNED, vitest: ['vitest-4'] } },
  );
  const pool = cluster(t);
  const box = await pool.listener('box');
  const stale = await app.start(pool.flags);
  assertExit(stale, 1);
  assert.match(stale.output, /expected -1 to be 3/);
  const synced = await app.run(`find ${box.workspaceRoot} -name turbo.json -o -name .turbo`);
  assert.match(synced.stdout, /^\S+turbo\.json\n$/);

  app.write({ 'packages/math/src/index.js': 'export const add = (a, b) => b + a;' });
  for (const flags of [[...pool.flags, '--failed'], []]) {
    const run = await app.start(flags);
    assertExit(run, 0);
    assert.deepEqual(filesOf(run), ['packages/web/a.test.js passed']);
  }
});
