// Scripts that do more than call one framework. Each must end as `npm test` does, here and on a listener.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertAsNative, resultsOf } from '../runners/as-native.ts';
import { DATABASE, framework, manifest, pathsOf } from './projects.ts';

const asNpmTest = (t, options) =>
  assertAsNative(t, { framework, native: ['npm', 'test'], workers: [2], ...options });

test('a framework with no runner runs natively, with its output, and the summary says so', (t) =>
  asNpmTest(t, {
    files: { ...manifest('ava'), 'test/a.js': `require('ava')('counts sheep', (t) => t.pass());` },
    passes: true,
    check({ output, report }) {
      assert.match(
        output,
        /counts sheep[^]*Script npm test passed\nNative ava: ran here.*\n.*"command" and "files"/,
      );
      assert.deepEqual(report.script, { name: 'test', command: 'ava', run: 'npm test', exit_code: 0 });
    },
  }));

test('its failure fails the run, though the known framework would pass', (t) =>
  asNpmTest(t, {
    files: {
      ...manifest('ava test/*.js && jest test/jest'),
      'test/main.js': `require('ava')('the main suite', (t) => t.fail());`,
      'test/jest/a.spec.js': `test('smoke', () => {});`,
    },
    passes: false,
    check({ report }) {
      assert.deepEqual([report.status, report.script.exit_code, report.files], ['failed', 1, []]);
      assert.match(report.problems[0], /^npm test exited with code 1[^]*the main suite/);
    },
  }));

test("a wrapper's variables keep the tests off the real database", (t) =>
  asNpmTest(t, {
    files: { ...manifest('dotenv -e .env.test -- jest'), ...DATABASE },
    passes: true,
    check(run, app) {
      assert.deepEqual([resultsOf(run), app.read('real.json')], [['starts empty passed'], '["orders"]']);
      assert.equal(run.report.files[0].suite, undefined);
    },
  }));

test('pretest builds what the tests load, and posttest runs only after a pass', (t) =>
  asNpmTest(t, {
    files: {
      ...manifest({ pretest: 'cp src/add.js dist/', test: 'node --test test/', posttest: 'touch after' }),
      'src/add.js': 'module.exports = (a, b) => a - b;',
      'dist/add.js': 'module.exports = (a, b) => a + b;',
      'test/add.test.js': `require('node:test')('adds', () => require('assert').equal(require('../dist/add')(1, 2), 3));`,
    },
    passes: false,
    check(run, app) {
      assert.deepEqual(
        [resultsOf(run), run.report.problems, app.exists('after')],
        [['adds failed'], [], false],
      );
    },
  }));

const SEES = `const { test } = require('node:test'), { deepEqual, ok } = require('assert'), { env } = process;
  test('npm', () => {
    const names = ['package_version', 'package_name', 'lifecycle_event', 'package_config_port', 'package_json'];
    deepEqual(names.map((name) => env['npm_' + name]), ['1.2.3', 'app', 'test', '8080', process.cwd() + '/package.json']);
    ok(/^npm\\/\\d/.test(env.npm_config_user_agent));
  });
  test('paths', () => deepEqual([env.DATA, env.INIT_CWD], [process.cwd() + '/data', process.cwd()]));
  test('no shim', () => {
    const found = require('child_process').execSync('node -p "process.execArgv.length"; command -v node', { encoding: 'utf8' });
    ok(found.startsWith('2\\n') && !/gorgon-/.test(found + env.PATH + env.NODE + env.RUBY) && !env.GORGON_SCRIPT, found);
  });`;

for (const script of ['DATA=$PWD/data node --test', 'export DATA=$(pwd)/data && node --test']) {
  test(`tests see npm's variables and their own paths, and no shim: ${script}`, (t) =>
    asNpmTest(t, {
      files: { ...manifest(script, { version: '1.2.3', config: { port: '8080' } }), 'a.test.js': SEES },
      passes: true,
      check: (run) => assert.deepEqual([run.report.totals.tests.passed, run.report.script.exit_code], [3, 0]),
    }));
}

test("shell and Node scripts, task runners and .npmrc's options all lead to their calls", (t) =>
  asNpmTest(t, {
    files: {
      ...manifest({
        test: 'sh test.sh && node scripts/run.js && concurrently npm:c npm:d && run-p -l e',
        c: 'cd sub && mocha c.js',
        d: 'env -u GONE mocha d.js',
        e: 'echo noise > /dev/stderr; cross-env FROM=e mocha e.js',
      }),
      '.npmrc': 'node-options=--title=from-npmrc',
      'test.sh': 'FROM=sh exec mocha a.js',
      'scripts/run.js': `process.exit(require('child_process').spawnSync('mocha', ['b.js'], { stdio: 'inherit' }).status);`,
      'a.js': `it('a', () => require('assert').deepEqual([process.env.FROM, process.title], ['sh', 'from-npmrc']));`,
      'b.js': `it('b', () => {});`,
      'sub/c.js': `it('c', () => require('assert').ok(process.cwd().endsWith('/sub')));`,
      'd.js': `it('d', () => require('assert').ok(!('GONE' in process.env)));`,
      'e.js': `it('e', () => require('assert').equal(process.env.FROM, 'e'));`,
    },
    env: { GONE: 'here' },
    passes: true,
    check(run) {
      assert.deepEqual(pathsOf(run), ['a.js', 'b.js', 'd.js', 'e.js', 'sub/c.js']);
      assert.equal(run.output.match(/^Files /gm).length, 1);
      assert.deepEqual(run.report.notes, []);
    },
  }));

test('a test that starts a framework, or a step that reads its output, gets the real one', (t) => {
  const starts = `const run = require('child_process').spawnSync('mocha', ['fixtures/red.js'], { encoding: 'utf8' });
    require('assert').match(run.status + run.stdout, /^1[^]*1 failing/);`;
  return asNpmTest(t, {
    files: {
      ...manifest(
        'ava ava.js && node check.js && mocha own.js && mocha -R json own.js | grep -q \'"passes": 1\'',
      ),
      'fixtures/red.js': `it('is red', () => { throw new Error('on purpose'); });`,
      'ava.js': `require('ava')('starts', (t) => { ${starts} t.notRegex(process.env.PATH, /gorgon-/); });`,
      'check.js': starts,
      'own.js': `it('starts', () => { ${starts} }).timeout(0);`,
    },
    passes: true,
    check(run) {
      assert.deepEqual(pathsOf(run), ['own.js']);
      assert.match(run.output, /mocha: ran here, not distributed\n +Another program reads its output/);
    },
  });
});

test('react-scripts test is distributed', (t) =>
  asNpmTest(t, {
    framework: 'react-scripts',
    files: {
      ...manifest('react-scripts test'),
      '.env.test': 'REACT_APP_SHOP=test-shop',
      'src/a.test.js': `test('jsx', () => expect([(<p />).type, process.env.REACT_APP_SHOP]).toEqual(['p', 'test-shop']));`,
    },
    env: { CI: 'true' },
    passes: true,
    check: (run) => assert.deepEqual([resultsOf(run), run.report.notes], [['jsx passed'], []]),
  }));

test('a server that the script starts is reached, so its call stays off the listeners', (t) =>
  asNpmTest(t, {
    files: {
      ...manifest(
        'node app.js & until test -s port; do sleep 0.1; done; mocha; code=$?; kill $!; exit $code',
      ),
      'app.js': `const server = require('http').createServer((_, out) => out.end('up'));
        server.listen(0, '127.0.0.1', () => require('fs').writeFileSync('port', String(server.address().port)));`,
      'test/a.js': `it('reaches it', () => fetch('http://127.0.0.1:' + require('fs').readFileSync('port'))).timeout(0);`,
    },
    passes: true,
    check({ report, output }) {
      const where = report.files.map(({ attempts }) => attempts[0].listener);
      assert.deepEqual(where, /Listeners cannot reach the server/.test(output) ? [] : ['local']);
    },
  }));

for (const call of ['mocha', 'jest']) {
  test(`a module that Node preloads sees the arguments of ${call}`, (t) =>
    asNpmTest(t, {
      files: {
        ...manifest(`node -r dotenv/config node_modules/.bin/${call} test dotenv_config_path=.env.test`),
        ...DATABASE,
      },
      passes: true,
      check: (_, app) => assert.equal(app.read('real.json'), '["orders"]'),
    }));
}

test('a version too old for its runner runs natively, and once', (t) =>
  assertAsNative(t, {
    framework: 'vitest-2',
    files: {
      ...manifest('vitest', { type: 'module' }),
      'a.test.js': `import { test } from 'vitest'; test('ok', () => {});`,
    },
    native: ['npm', 'test', '--', '--run'],
    workers: [2],
    passes: true,
    check: ({ output }) => assert.match(output, /Tests +1 passed[^]*Native vitest: ran here.*\n.*Vitest/),
  }));
