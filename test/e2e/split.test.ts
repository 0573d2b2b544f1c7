import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NODE_24, VERSIONS } from '../runners/node/versions.ts';
import { CONFIG as PYTEST } from '../runners/pytest/python.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';
import { onlyInAll } from '../support/tier.ts';

/** As if an earlier run had found each of the file's tests slow. */
const recorded = (path, count) => ({
  '.gorgon/test-times.json': {
    version: 1,
    files: [{ path, ms: count * 10_000, tests_ms: Array.from({ length: count }, () => 10_000) }],
  },
});
const partsOf = (file) =>
  file.attempts.map(({ part, status }) => `${part?.number ?? 'whole'} ${status}`).toSorted();

// Each has seven tests that leave a mark, with twins and generated names, and one that is skipped.
const javascript = (header, skip = 'it.skip') => `${header}
  const mark = (word) => fs.appendFileSync(process.env.MARKS, word + '\\n');
  it('twin', () => mark(1));
  describe('group', () => {
    it('twin', () => mark(2));
    it('twin', () => mark(3));
    describe('inner', () => {
      for (const n of [4, 5, 6]) it('case ' + n, () => mark(n));
      ${skip}('skipped', () => mark('never'));
    });
  });
  it('twin', () => mark(7));`;
const REQUIRE = `const fs = require('node:fs');`;
const MARK_RB = `def mark(word) = File.write(ENV['MARKS'], "#{word}\\n", mode: 'a')`;

const CASES = [
  ...[30, ...onlyInAll(29)].map((major) => ({
    runner: 'jest',
    framework: `jest-${major}`,
    path: 'a.test.js',
    source: javascript(REQUIRE),
  })),
  ...[4, ...onlyInAll(3, 5)].map((major) => ({
    runner: 'vitest',
    node: major === 5 ? NODE_24 : undefined,
    framework: `vitest-${major}`,
    path: 'a.test.mjs',
    source: javascript(`import fs from 'node:fs'; import { describe, it } from 'vitest';`),
  })),
  ...[12, ...onlyInAll(10)].map((major) => ({
    runner: 'mocha',
    framework: `mocha-${major}`,
    path: 'test/a.js',
    source: javascript(REQUIRE),
  })),
  ...VERSIONS.map(({ major, node }) => ({
    runner: 'node',
    label: `node ${major}`,
    node,
    path: 'a.test.js',
    source: javascript(`${REQUIRE} const { describe, it } = require('node:test');`).replace(
      `it('twin', () => mark(3));`,
      `it('twin', async (t) => { await t.test('subtest', () => mark(3)); });`,
    ),
    results: 9,
  })),
  {
    runner: 'rspec',
    config: { args: ['--order', 'random'] },
    path: 'spec/a_spec.rb',
    source: `${MARK_RB}
      RSpec.describe 'group' do
        it('twin') { mark 1 }
        it('twin') { mark 2 }
        context 'inner' do
          (3..6).each { |n| it { mark n } }
          xit('skipped') { mark 'never' }
        end
        it('twin') { mark 7 }
      end`,
  },
  {
    runner: 'minitest',
    path: 'test/a_test.rb',
    source: `require 'minitest/autorun'\n${MARK_RB}
      class FirstTest < Minitest::Test
        (1..4).each { |n| define_method("test_#{n}") { mark n } }
        def test_skipped = skip
      end
      describe('twin') { it('twin') { mark 5 }; it('twin') { mark 6 } }
      describe('twin') { it('twin') { mark 7 } }`,
  },
  {
    runner: 'pytest',
    config: PYTEST,
    path: 'test_a.py',
    source: `import os, pytest
def mark(word):
    with open(os.environ["MARKS"], "a") as marks: marks.write(f"{word}\\n")
def test_first(): mark(1)
class TestGroup:
    @pytest.mark.parametrize("n", range(2, 8), ids=lambda n: "twin")
    def test_case(self, n): mark(n)
    @pytest.mark.skip
    def test_skipped(self): mark("never")
`,
  },
];

function splitProject(t, { runner, path, source, config, times = 8, ...options }) {
  const marks = join(tempFolder(t), 'marks');
  const gorgon = { runner, split: true, ...config, env: { ...config?.env, MARKS: marks } };
  const files = {
    'package.json': {},
    'gorgon.json': gorgon,
    [path]: source,
    ...(times && recorded(path, times)),
  };
  return {
    ...project(t, files, options),
    marks: () => fs.readFileSync(marks, 'utf8').trim().split('\n').toSorted(),
  };
}

for (const kind of CASES) {
  test(`${kind.label ?? kind.framework ?? kind.runner}: parts run each test once, a new one too`, async (t) => {
    const p = splitProject(t, { ...kind, times: 6 });
    const run = await p.start(['--workers', '3']);
    assertExit(run, 0);
    assert.deepEqual(partsOf(run.file(kind.path)), ['1 passed', '2 passed', '3 passed'], run.output);
    assert.deepEqual(p.marks(), ['1', '2', '3', '4', '5', '6', '7']);
    const passed = (kind.results ?? 8) - 1;
    assert.deepEqual(run.report.totals.tests, { passed, failed: 0, flaky: 0, skipped: 1 });
    assert.match(run.stdout, /^Split +1 file into 3 parts$/m);
  });
}

const nodeFile = (body) => ({
  runner: 'node',
  path: 'a.test.js',
  times: 2,
  source: `const assert = require('node:assert'); const { it } = require('node:test');\n${body}`,
});

test('when a part fails, the file runs whole, and that result stands', async (t) => {
  const p = splitProject(t, nodeFile(`it('same', () => {}); it('same', () => assert.fail('the twin'));`));
  const run = await p.start(['--workers', '2']);
  assertExit(run, 1);
  const file = run.file('a.test.js');
  assert.deepEqual(partsOf(file), ['1 passed', '2 failed', 'whole failed']);
  assert.deepEqual(
    file.tests.map(({ status }) => status),
    ['passed', 'failed'],
  );
  assert.deepEqual(partsOf((await p.start(['--workers', '2'])).file('a.test.js')), ['whole failed']);
});

for (const [what, body, parts, tests] of [
  [
    'whose tests depend on each other',
    `let set; it('sets', () => { set = true; }); it('reads', () => assert.ok(set));`,
    ['1 passed', '2 failed'],
    ['passed', 'flaky'],
  ],
  [
    'whose tests differ each time it loads',
    `for (const n of [1, 2]) it(n + ' in ' + process.pid, () => {});`,
    ['1 passed', '2 passed'],
    ['passed', 'passed'],
  ],
]) {
  test(`a file ${what} passes whole, and is not split again`, async (t) => {
    const p = splitProject(t, nodeFile(body));
    const first = await p.start(['--workers', '2']);
    assertExit(first, 0);
    assert.equal(first.file('a.test.js').status, tests.at(-1));
    assert.deepEqual(partsOf(first.file('a.test.js')), parts.concat('whole passed'));
    assert.deepEqual(
      first.file('a.test.js').tests.map(({ status }) => status),
      tests,
    );
    assert.match(first.stdout, /a\.test\.js passes only whole/);
    assert.deepEqual(partsOf((await p.start(['--workers', '2'])).file('a.test.js')), ['whole passed']);
    assert.equal(JSON.parse(p.read('.gorgon/test-times.json')).files[0].only_whole, true);
  });
}

for (const where of ['here', 'on a listener']) {
  test(`${where}, a part that fails and then passes whole is flaky, and keeps its failure`, async (t) => {
    const pool = cluster(t);
    if (where !== 'here') await pool.listener('box', { slots: 2 });
    const failsOnce = `const fs = require('node:fs');
      it('same', () => {});
      it('same', () => {
        if (!fs.existsSync(process.env.MARKS)) assert.fail(fs.writeFileSync(process.env.MARKS, '') ?? 'the first try');
      });`;
    const run = await splitProject(t, nodeFile(failsOnce)).start(
      where === 'here' ? ['--workers', '2'] : pool.flags,
    );
    assertExit(run, 0);
    const { status, tests } = run.file('a.test.js');
    assert.deepEqual([status, ...tests.map((each) => each.status)], ['flaky', 'passed', 'flaky']);
    assert.match(tests[1].message, /the first try/);
  });
}

test('a file stays whole outside the globs, on one slot, with arguments after --, and if it speaks of snapshots', async (t) => {
  const body = `it('a', () => {}); it('b', () => {});`;
  for (const [kind, args] of [
    [{ ...nodeFile(body), config: { split: ['**/*.js', '!a.*'] } }, ['--workers', '2']],
    [nodeFile(body), ['--workers', '1']],
    [nodeFile(body), ['--workers', '2', '--', '--no-warnings']],
    [nodeFile(`${body} // toMatchSnapshot`), ['--workers', '2']],
  ]) {
    assert.deepEqual(partsOf((await splitProject(t, kind).start(args)).file('a.test.js')), ['whole passed']);
  }
});

for (const [runner, framework, header] of [
  ['jest', 'jest-30', `const check = require('./check.js');`],
  ['vitest', 'vitest-3', `import { it, expect } from 'vitest'; import check from './check.js';`],
  ['vitest', 'vitest-4', `import { it, expect } from 'vitest'; import check from './check.js';`],
]) {
  test(`${framework}: parts never write the snapshots that a helper takes`, async (t) => {
    const source = `${header} it('same', () => check(expect('one'))); it('same', () => check(expect('two')));`;
    const p = splitProject(t, { runner, framework, source, path: 'a.test.js', times: 2 });
    p.write({ 'check.js': 'module.exports = (value) => value.toMatchSnapshot();' });
    const run = await p.start(['--workers', '2']);
    assertExit(run, 0);
    assert.deepEqual(partsOf(run.file('a.test.js')), ['1 failed', '2 failed', 'whole passed']);
    assert.match(p.read('__snapshots__/a.test.js.snap'), /same 1.*"one"[^]*same 2.*"two"/);
  });
}

test('a run names the file that bounded it, and its recorded times then split it across listeners', async (t) => {
  const pool = cluster(t);
  await pool.listeners(['a', 'b'], { slots: 2 });
  const slow = `for (const n of [1, 2, 3, 4]) it(__filename + n, () => new Promise((done) => setTimeout(done, 2000)));`;
  const p = splitProject(t, { ...nodeFile(slow), times: 0, config: { split: false } });
  const whole = await p.start(['--workers', '4']);
  assert.match(
    whole.stdout,
    /^Split +a\.test\.js took \S+ and bounded this run\n +"split": true .* would save about \d/m,
  );

  p.write({ 'gorgon.json': { runner: 'node', split: '*.test.js' } });
  const run = await p.start(pool.flags);
  assertExit(run, 0);
  const { attempts, tests } = run.file('a.test.js');
  assert.ok(attempts.length > 1 && attempts.every(({ part }) => part), run.output);
  assert.deepEqual(
    tests.map(({ name }) => name),
    whole.file('a.test.js').tests.map(({ name }) => name),
  );
});
