import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, frameworkModules, project } from '../../support/project.ts';
import { onlyInAll } from '../../support/tier.ts';
import { gorgonTests, nativeTests } from './compare.ts';

for (const framework of ['mocha-12', ...onlyInAll('mocha-10', 'mocha-11')]) {
  test(`${framework}: config from every source gives the results of Mocha's CLI`, async (t) => {
    const app = project(
      t,
      {
        'package.json': { scripts: { test: 'mocha --recursive' }, mocha: { ui: 'tdd', retries: 1 } },
        '.mocharc.yml': `
          spec: checks
          extension: [check.js, check.mjs]
          ignore: ['**/old/**']
          timeout: 54321
          check-leaks: true
          node-option: [expose-gc]`,
        'checks/a.check.js': `
          const assert = require('node:assert');
          suite('a', () => {
            test('has the timeout', function () { assert.equal(this.timeout(), 54321); });
            test('has the Node option', () => gc());
            test('sees no argument of Gorgon', () => assert(!/gorgon|\\.sock/.test(process.argv.slice(2))));
            test('has a main module', () => assert(require.main || require('mocha/package.json').type));
            test('settles', function () { assert.equal(this.test.currentRetry(), 1, 'first try'); });
            test('differs', () => assert.deepStrictEqual({ tax: 1 }, { tax: 2 }));
            test('slow one', () => assert.fail());
            test('skips itself', function (done) { setImmediate(() => this.skip()); });
            test('to do');
          });`,
        'checks/deep/b.check.mjs': `
          await null;
          suite('b', () => {
            test('rejects unseen', (done) => { Promise.reject(new Error('unseen')); setImmediate(done); });
            test('throws from a timer', (done) => setImmediate(() => { throw new Error('timer'); }));
          });`,
        'checks/old/c.check.js': `throw new Error('ignored');`,
        'checks/helper.js': `throw new Error('not a test');`,
      },
      { framework },
    );
    const env = { MOCHA_OPTIONS: '--grep slow --invert' };
    const run = await app.start(['--workers', '1'], { env });
    assertExit(run, 1);
    assert.deepEqual(gorgonTests(run), await nativeTests(app, ['--recursive'], { env }));
    assert.deepEqual(run.report.totals.tests, { passed: 5, failed: 2, flaky: 1, skipped: 2 });
    const { message } = run.file('checks/a.check.js').tests.find(({ name }) => name === 'a differs');
    assert.match(message, /- +"tax": 1\n +\+ +"tax": 2$/m);
    assert.match(message, /a\.check\.js:9:/);
    assert.doesNotMatch(message, /entry\.cjs/);
  });
}

test('TypeScript modules run through an import that the config resolved', async (t) => {
  const app = project(
    t,
    {
      'package.json': { type: 'module' },
      '.mocharc.cjs': `module.exports = { import: require.resolve('./loader.js'), extension: 'ts' };`,
      'loader.js': `import 'tsx';`,
      'test/a.ts': `import { it } from 'mocha'; enum Sum { One = 1 } it('is typed ' + Sum.One, () => {});`,
      'test/b.ts': `const name: string = await Promise.resolve('awaits'); it(name, () => {}); export {};`,
    },
    { framework: 'mocha-12' },
  );
  const run = await app.start(['--workers', '1']);
  assertExit(run, 0);
  assert.deepEqual(gorgonTests(run), ['passed: awaits', 'passed: is typed 1']);
});

test('TypeScript runs through ts-node, and a failure points at its source line', async (t) => {
  const app = project(
    t,
    {
      '.mocharc.jsonc': `{ /* no type check */ "require": "ts-node/register/transpile-only", "spec": "*.ts" }`,
      'tsconfig.json': { compilerOptions: { module: 'commonjs' } },
      'a.ts': `interface Gone {\n  a: 1;\n}\nit('fails', (): void => { throw new Error('no'); });`,
    },
    { framework: 'mocha-10' },
  );
  const run = await app.start();
  assertExit(run, 1);
  assert.match(run.file('a.ts').tests[0].message, /a\.ts:4:/);
});

test('options that would pass tests unrun, or that Mocha refuses, stop the run', async (t) => {
  const app = project(
    t,
    { '.mocharc.json': {}, 'test/a.js': `it('a', () => {});` },
    { framework: 'mocha-11' },
  );
  for (const [args, reason] of [
    [['--dry-run'], /With --dry-run, Mocha runs no tests/],
    [['--file', 'gone.js'], /--file gone\.js does not exist/],
    [['--inspect-brk'], /--inspect-brk cannot be shared/],
  ]) {
    const run = await app.start(['--', ...args]);
    assertExit(run, 3);
    assert.match(run.output, reason);
  }
  assertExit(await app.start(['--', '--grep', 'nothing', '--fail-zero']), 1);
});

test('a Mocha that has moved its internals runs through its CLI, with a warning', async (t) => {
  const app = project(t, {
    '.mocharc.json': { spec: 'test', file: 'setup.js' },
    'setup.js': `before(function () { this.ready = true; });`,
    'test/a.js': `it('is set up', function () { require('node:assert')(this.ready); }); it('to do');`,
    'test/b.js': `describe('b', () => it('fails', () => { throw new Error('wrong sum'); }));`,
    'test/c.js': `describe('c', () => it('leaves', () => process.exit(0)));`,
  });
  const modules = join(app.dir, 'node_modules');
  fs.cpSync(frameworkModules('mocha-11'), modules, { recursive: true });
  fs.renameSync(join(modules, 'mocha/lib/cli'), join(modules, 'mocha/lib/moved'));
  const binary = app.read('node_modules/mocha/bin/mocha.js');
  app.write({ 'node_modules/mocha/bin/mocha.js': binary.replaceAll('lib/cli/', 'lib/moved/') });

  const run = await app.start();
  assertExit(run, 1);
  assert.match(run.output, /cannot keep Mocha 11\.\S+ warm/);
  assert.deepEqual(gorgonTests(run), ['failed: b fails', 'passed: is set up', 'skipped: to do']);
  assert.equal(run.file('test/c.js').status, 'crashed');
});
