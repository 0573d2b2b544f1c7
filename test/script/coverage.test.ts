import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, frameworkModules, project, tempFolder } from '../support/project.ts';

const NYC_17 = 'node node_modules/nyc/bin/nyc.js';
const NYC_15 = 'node node_modules/nyc-15/bin/nyc.js';
const SIGN = `exports.sign = (n) => {
  if (n > 0) {
    return 'plus';
  }
  return 'minus';
};
`;
const MISSED = /^ERROR: Coverage for lines \([\d.]+%\) does not meet global threshold \(100%\)$/;

function app(t, scripts, files, { config, framework = 'nyc' } = {}) {
  const gorgon = { job: { install: false }, ...config };
  const all = { 'package.json': { scripts }, 'gorgon.json': gorgon, 'src/sign.js': SIGN, ...files };
  return project(t, all, { framework });
}

const calling = (n) => `it('signs', () => void require('../src/sign.js').sign(${n}));`;
const BOTH = { 'test/plus.js': calling(1), 'test/minus.js': calling(-1) };

function takeSummary(own) {
  const summary = JSON.parse(own.read('coverage/coverage-summary.json'));
  fs.rmSync(join(own.dir, 'coverage'), { recursive: true });
  return summary;
}

async function onListener(t) {
  const pool = cluster(t);
  await pool.listener('box', { slots: 2 });
  return pool.flags;
}

/** Each of `runs` is Gorgon's flags. Returns the last run. */
async function assertAsNative(own, exitCode, runs) {
  assertExit(await own.run(['npm', 'test']), exitCode);
  const expected = takeSummary(own);
  let run;
  for (const flags of runs) {
    run = await own.start(flags);
    assertExit(run, exitCode);
    assert.deepEqual(takeSummary(own), expected);
  }
  return { ...run, summary: expected };
}

test("nyc's report of TypeScript, untested files and child processes is its own, and it judges it", async (t) => {
  const options =
    "--all --include 'src/**' --require ts-node/register/transpile-only -r json-summary -r text";
  const own = app(
    t,
    { test: `${NYC_17} ${options} --check-coverage --lines 100 mocha -t 0` },
    {
      ...BOTH,
      'tsconfig.json': { compilerOptions: { module: 'commonjs', sourceMap: true } },
      'src/typed.ts':
        'interface A {\n  a: number;\n}\nexport function typed(n: A) {\n  if (n) return 1;\n  return 2;\n}\n',
      'src/child.js': 'process.exitCode = 0;\n',
      'src/untested.js': 'exports.never = () => 1;\n',
      'test/more.js': `it('is typed', () => void require('../src/typed.ts').typed({}));
        it('starts a child', () => void require('child_process').execFileSync('node', ['src/child.js'], { env: { PATH: process.env.PATH } }));`,
    },
  );
  const run = await assertAsNative(own, 1, [
    ['--local', '--workers', '1', '--coverage'],
    await onListener(t),
  ]);
  assert.equal(run.summary[join(own.dir, 'src/child.js')].lines.pct, 100);
  assert.match(run.output, /typed\.ts .*\| 6 /);
  assert.equal(run.report.totals.files.passed, 3);
  assert.equal(run.report.problems.length, 1);
  assert.match(run.report.problems[0], MISSED);
});

test('nyc 15 adds up Mocha, node:test and what a test writes itself, and keeps nothing of the last run', async (t) => {
  const scripts = {
    unit: 'mocha test/plus.js',
    test: `${NYC_15} --silent npm run unit && ${NYC_15} --silent --no-clean node --test other/minus.js`,
    posttest: `${NYC_15} report -r json-summary --check-coverage --lines 100`,
  };
  const minus = (body) => ({ 'other/minus.js': `require('node:test')('signs', () => { ${body} });` });
  const page = `const path = require('path').resolve('src/page.js');
    const at = { start: { line: 1, column: 0 }, end: { line: 1, column: 1 } };
    const file = { path, statementMap: { 0: at }, s: { 0: 1 }, fnMap: {}, f: {}, branchMap: {}, b: {} };
    require('fs').writeFileSync('.nyc_output/page.json', JSON.stringify({ [path]: file }));`;
  const own = app(t, scripts, { ...BOTH, ...minus(`require('../src/sign.js').sign(-1); ${page}`) });
  const flags = await onListener(t);
  const run = await assertAsNative(own, 0, [flags]);
  assert.equal(run.report.totals.files.passed, 2);

  own.write(minus(''));
  assertExit(await own.start(flags), 1);
  assert.doesNotMatch(JSON.stringify(takeSummary(own)), /page\.js/);
});

test('c8 adds up several calls, and --list leaves its report alone', async (t) => {
  const calls = 'c8 -r none mocha test/plus.js && c8 -r none --clean=false mocha test/minus.js';
  const own = app(t, { test: `${calls} && c8 report -r json-summary --100` }, BOTH);
  await assertAsNative(own, 0, [['--coverage']]);

  const kept = () => fs.readdirSync(join(own.dir, 'coverage'), { recursive: true });
  own.write({
    'coverage/tmp/last.json': {},
    'package.json': {
      scripts: {
        test: `${calls} && c8 report -r json --100 && ${NYC_17} --all --check-coverage -r json mocha`,
      },
    },
  });
  const list = await own.gorgon(['start', '--list']);
  assertExit(list, 0);
  assert.equal(list.stdout.match(/^test\/\w+\.js/gm).length, 4);
  assert.deepEqual(kept(), ['tmp', 'tmp/last.json']);
});

test('under nyc only the attempt that gave the verdict counts', async (t) => {
  const mark = JSON.stringify(join(tempFolder(t), 'tried'));
  const flaky = `const fs = require('node:fs');
    it('is flaky', () => {
      const { sign } = require('../src/sign.js');
      if (fs.existsSync(${mark})) return sign(-1);
      fs.writeFileSync(${mark}, '');
      throw new Error(sign(1));
    });`;
  const own = app(t, { test: `${NYC_17} -r lcovonly mocha -t 0` }, { 'test/flaky.js': flaky });
  assertExit(await own.start(['--retries', '1']), 0);
  assert.match(own.read('coverage/lcov.info'), /^DA:2,1\nDA:3,0\nDA:5,1$/m);
});

for (const [kind, config] of Object.entries({ 'a script': {}, 'a configured suite': { args: ['test'] } })) {
  test(`for ${kind}, --failed is not green for a threshold that the whole suite misses`, async (t) => {
    const files = { 'test/plus.js': calling(1), 'test/bad.js': "it('fails', () => { throw 1; });" };
    const own = app(t, { test: 'c8 --check-coverage --lines 100 mocha' }, files, { config });
    const first = await own.start(['--retries', '0']);
    assertExit(first, 1);
    assert.match(first.report.problems.join(), MISSED);

    own.write({ 'test/bad.js': "it('passes', () => {});" });
    const again = await own.start(['--failed']);
    assertExit(again, 1);
    assert.match(again.report.problems.join(), MISSED);
  });
}

test("a path's call is judged by that file, and a call that the path leaves out is not judged", async (t) => {
  const calls = `${NYC_17} --all --check-coverage mocha test/minus.js && c8 --100 --all mocha test/minus.js`;
  const own = app(t, { test: `${calls} && c8 --check-coverage --lines 100 mocha test/plus.js` }, BOTH);
  const run = await own.start(['test/plus.js']);
  assertExit(run, 1);
  assert.equal(run.file('test/plus.js').status, 'passed');
  assert.match(run.report.problems.join(), MISSED);
});

test('with no threshold, --failed runs only what failed', async (t) => {
  const own = app(t, { test: 'c8 mocha' }, { ...BOTH, 'test/bad.js': "it('fails', () => { throw 1; });" });
  assertExit(await own.start(['--retries', '0']), 1);
  assert.equal((await own.start(['--failed', '--retries', '0'])).report.files.length, 1);
});

test('an nyc that uses spawn-wrap runs natively, also for a configured suite', async (t) => {
  const script = `nyc --use-spawn-wrap -r json-summary --check-coverage --lines 100 mocha test/plus.js`;
  const own = app(t, { test: script }, BOTH);
  const env = { SPAWN_WRAP_SHIM_ROOT: tempFolder(t) };
  const run = await own.start([], { env });
  assertExit(run, 1);
  assert.match(run.report.problems.join(), MISSED);

  own.write({ 'gorgon.json': { args: ['test/minus.js'] } });
  assertExit(await own.start([], { env }), 0);
  assert.equal(takeSummary(own).total.lines.pct, 100);
  assertExit(await own.start(['--list'], { env }), 0);
  assertExit(await own.gorgon(['bisect', 'test/minus.js'], { env }), 3);
});

test('Jest is distributed under c8, and Vitest runs natively', async (t) => {
  const wrapper = `node ${frameworkModules('nyc')}/c8/bin/c8.js -r json-summary --include src`;
  const tests = { 'test/plus.test.js': calling(1), 'test/minus.test.js': calling(-1) };
  const jest = app(t, { test: `${wrapper} jest --transform={}` }, tests, { framework: 'jest-30' });
  const run = await assertAsNative(jest, 0, [['--workers', '1']]);
  assert.equal(run.report.totals.files.passed, 2);

  const config = { args: ['run', '--globals', 'plus'] };
  const vitest = app(t, { test: `${wrapper} vitest run minus` }, tests, { framework: 'vitest-4', config });
  const native = await vitest.start();
  assertExit(native, 0);
  assert.match(native.output, /Tests +1 passed[^]*c8 measures it/);
});
