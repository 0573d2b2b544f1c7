import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readTestScript } from '../../../src/project/script/test-script.ts';
import { RUNNERS } from '../../../src/runners/registry.ts';
import { project } from '../../support/project.ts';

async function read(scripts, cwd = '/') {
  const manifest = {
    config: { setup: 'boot.js' },
    scripts: typeof scripts === 'string' ? { test: scripts } : scripts,
  };
  return readTestScript(manifest, { cwd, env: { TOKEN: 'hunter2' }, runners: RUNNERS });
}
const taken = ({ runner, args, nodeArgs, env }) => ({ runner, args, nodeArgs, env });

test('a plain call gives its arguments and variables, however it is launched', async () => {
  const call = { runner: 'mocha', args: ['-r', 'boot.js', 'a b'], nodeArgs: [], env: { TZ: 'UTC' } };
  for (const scripts of [
    'TZ=UTC mocha -r boot.js "a b"',
    "cross-env TZ='UTC' npx --no-install mocha -r $npm_package_config_setup a\\ b",
    './node_modules/.bin/cross-env TZ=UTC ./node_modules/.bin/mocha -r boot.js "a b"',
    'export TZ=${ZONE:-UTC} && pnpm exec mocha -r boot.js "a b"',
    { test: 'TZ=UTC npm run -s unit -- "a b"', unit: 'mocha -r boot.js' },
    { test: 'yarn unit "a b"', unit: 'env TZ=UTC yarn mocha -r boot.js' },
  ]) {
    const { calls, leftOut } = await read(scripts);
    assert.deepEqual([calls.map(taken), leftOut], [[call], []], JSON.stringify(scripts));
  }
});

test("Node's own options are kept apart from the framework's", async () => {
  for (const path of ['node_modules/.bin/jest', './node_modules/jest/bin/jest.js']) {
    const { calls } = await read(`node -r ./boot.js --experimental-vm-modules ${path} --ci`);
    const nodeArgs = ['-r', './boot.js', '--experimental-vm-modules'];
    assert.deepEqual(calls.map(taken), [{ runner: 'jest', args: ['--ci'], nodeArgs, env: {} }]);
  }
});

test('unquoted globs expand as sh expands them', async (t) => {
  const names = ['a.js', '.hidden.js', 'x/b.js', 'x/c.ts', 'x/y/d.js', '(g)/e.js'];
  const app = project(t, Object.fromEntries(names.map((name) => [`spec/${name}`, ''])));
  const words = `spec/**/*.js ./spec/*.js 'spec/**/*.js' none/*.js spec/x/*.{js,ts} "spec/(g)"/*.js spec/x/[!b].?s`;
  const native = await app.run(['dash', '-c', `printf '%s\\n' ${words}`], { env: { LC_ALL: 'C' } });
  const { calls } = await read(`mocha ${words}`, app.dir);
  assert.deepEqual(calls[0].args, native.stdout.trimEnd().split('\n'));
});

test('all else that npm test would run is named as left out', async () => {
  for (const [scripts, args, expected] of [
    [
      { pretest: 'tsc', test: 'npm run lint && mocha a', lint: 'eslint . && tsc', posttest: 'x' },
      [['a']],
      ['pretest', 'npm run lint', 'posttest'],
    ],
    ['nyc --reporter lcov mocha a > log', [['a']], ['nyc --reporter lcov', '> log']],
    [
      { test: 'run-s lint test:*', lint: 'eslint .', 'test:a': 'mocha a', 'test:b': 'mocha b' },
      [['a'], ['b']],
      ['eslint .'],
    ],
    ['cd api && mocha a', [], ['cd api', 'mocha a']],
    ['mocha $(find spec)', [], ['mocha $(find spec)']],
    ['echo mocha', [], ['echo mocha']],
    [{ test: 'npm run unit --workspaces', unit: 'mocha' }, [], ['npm run unit --workspaces']],
    [{ test: 'npm run again', again: 'npm run test' }, [], ['npm run again']],
    ['echo "Error: no test specified" && exit 1', [], []],
  ]) {
    const { calls, leftOut } = await read(scripts);
    assert.deepEqual([calls.map((call) => call.args), leftOut], [args, expected]);
  }
});

test("what is shown of a script holds no variable's value", async () => {
  const [call] = (await read('KEY=$TOKEN mocha --grep "$TOKEN"')).calls;
  assert.deepEqual(call.env, { KEY: 'hunter2' });
  assert.deepEqual(call.typed, { variables: ['KEY=$TOKEN'], call: 'mocha --grep "$TOKEN"' });
});
