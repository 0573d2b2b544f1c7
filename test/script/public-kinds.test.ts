// Kinds of test script that public projects have, each reduced to what Gorgon once got wrong.
import assert from 'node:assert/strict';
import { chmodSync } from 'node:fs';
import { test } from 'node:test';
import { assertAsNative } from '../runners/as-native.ts';
import { packageManagerEnv } from '../support/install.ts';
import { assertExit, frameworkModules, project, ROOT } from '../support/project.ts';

const manifest = (scripts: Record<string, string>, more = {}) => ({
  'package.json': { name: 'app', scripts, ...more },
});

test('a test that fails natively is not called an error outside the tests', async (t) => {
  const app = project(t, {
    ...manifest({ test: 'node test.js $API_KEY' }),
    'test.js': `console.log('not ok 1 - adds, with ' + process.argv[2]); process.exitCode = 3;`,
  });
  const run = await app.start([], { env: { API_KEY: 'a-long-secret-value' } });
  assertExit(run, 1);
  assert.match(run.output, /FAIL +npm test exited with code 3\. Its output is above\.\n/);
  assert.doesNotMatch(run.output, /outside any test file|a-long-secret-value/);
  assert.match(run.report.problems[0], /not ok 1 - adds/);
});

test("carriage returns around a script's lines add no empty lines", async (t) => {
  const run = await project(t, manifest({ test: String.raw`printf '\rone\n\rtwo\r\nthree\n'` })).start();
  assertExit(run, 0);
  assert.match(run.output, /\none\ntwo\nthree\n/);
});

test('under pnpm, a test finds a package that only a dependency declares', (t) => {
  const env = packageManagerEnv(t);
  const mocha = `${frameworkModules('mocha-11')}/mocha`;
  const devDependencies = { direct: 'file:direct', mocha: `link:${mocha}` };
  return assertAsNative(t, {
    files: {
      ...manifest({ test: 'mocha' }, { devDependencies }),
      'direct/package.json': { name: 'direct', dependencies: { hoisted: 'file:../hoisted' } },
      'hoisted/package.json': { name: 'hoisted' },
      'hoisted/index.js': '',
      'test/a.js': `it('finds it', () => require('hoisted'));`,
    },
    async prepare(app) {
      // pnpm's own link is relative, and would lead nowhere on the listener.
      const script = 'pnpm install && ln -sfn "$0" node_modules/mocha';
      assertExit(await app.run(['sh', '-c', script, mocha], { env }), 0);
    },
    native: ['pnpm', 'test'],
    env,
    workers: [1],
    passes: true,
  });
});

test('a linter and a program that builds fixtures are named apart from the native tests', async (t) => {
  const app = project(t, {
    ...manifest({ test: 'node lint.js && node test/fixtures/build.js && node test/all.js' }),
    'lint.js': '',
    'test/fixtures/build.js': '',
    'test/all.js': '',
  });
  const run = await app.start();
  assertExit(run, 0);
  assert.match(
    run.output,
    /Native test\/all\.js: ran here.*\n +To distribute these tests.*\n +lint\.js, test\/fixtures\/build\.js: ran here.*\nTime/,
  );
});

test('a script that fails before its call says that those tests did not run', async (t) => {
  const app = project(t, {
    ...manifest({ pretest: 'node lint.js', test: 'node --test' }),
    'lint.js': 'process.exit(2);',
    'a.test.js': '',
  });
  const run = await app.start();
  assertExit(run, 1);
  assert.match(run.output, /Unrun +the node tests: did not run\n +npm test failed before it started them\./);
  assert.doesNotMatch(run.output, /To distribute/);
});

test('a framework that its wrapper starts past the shims is named as native', async (t) => {
  const app = project(t, {
    ...manifest({ test: 'nyc node --test', posttest: 'nyc node tape' }),
    tape: '',
    'a.test.js': `require('fs').writeFileSync('ran', '');`,
    // Before version 15, nyc puts a Node of its own first on PATH.
    'node_modules/.bin/nyc': `#!/usr/bin/env node
      require('child_process').execFileSync(process.execPath, process.argv.slice(3), { stdio: 'inherit' });`,
  });
  chmodSync(`${app.dir}/node_modules/.bin/nyc`, 0o755);
  const run = await app.start();
  assertExit(run, 0);
  assert.ok(app.exists('ran'));
  assert.match(
    run.output,
    /Native node: ran here.*\n +Gorgon could not step in behind nyc\..*\n +tape: ran here/,
  );
});

test("tests that the project's own program runs through Mocha's API are not said to be unrun", async (t) => {
  const files = {
    ...manifest({ test: 'node test.js' }, { devDependencies: { mocha: '*', jest: '*' } }),
    'test.js': `new (require('mocha'))().addFile('lib/a.js').run((failures) => (process.exitCode = failures));`,
    'lib/a.js': `it('adds', () => {});`,
  };
  const run = await project(t, files, { framework: 'mocha-11' }).start();
  assertExit(run, 0);
  assert.match(run.output, /1 passing[^]*Unrun +the project's jest tests: did not run/);
  assert.doesNotMatch(run.output, /mocha tests/);
});

test("a script that checks the format of every file passes beside Gorgon's own files", async (t) => {
  const prettier = `${ROOT}node_modules/.bin/prettier`;
  const app = project(t, {
    ...manifest({ test: `${prettier} --check . '!package.json' && node --test` }),
    'a.test.js': '',
  });
  assertExit(await app.start(), 0);
  assertExit(await app.run([prettier, '--check', '**/*.json', '!package.json']), 0);
});

test("a linter that rejects Gorgon's own files gets a warning with the cure", async (t) => {
  const run = await project(t, manifest({ test: 'ls .gorgon/*.json && exit 1' })).start();
  assertExit(run, 1);
  assert.match(run.output, /Warning: .*add \.gorgon to that linter's ignore list/);
});

test('a step after the one that failed is not said to have run', async (t) => {
  const app = project(t, {
    ...manifest({ test: 'node test.js', posttest: 'make docs' }),
    'test.js': 'throw 1;',
  });
  const run = await app.start();
  assertExit(run, 1);
  assert.match(run.output, /Native test\.js: ran here/);
  assert.doesNotMatch(run.output, /make/);
});
