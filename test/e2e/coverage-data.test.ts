import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { CONFIG, PYTEST } from '../runners/pytest/python.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';

const gorgon = { job: { install: false } };

async function twoListeners(t) {
  const pool = cluster(t);
  await pool.listeners(['box-1', 'box-2']);
  return pool;
}

const RUBY = {
  'gorgon.json': gorgon,
  '.rspec': '--require spec_helper',
  'lib/sign.rb': `def sign(n)\n  if n > 0\n    :plus\n  else\n    :minus\n  end\nend\ndef unused\n  1\nend\n`,
  'spec/spec_helper.rb': `require 'simplecov'
    SimpleCov.start { add_filter 'spec'; minimum_coverage 80; formatter SimpleCov::Formatter::SimpleFormatter }
    require 'sign'`,
  'spec/plus_spec.rb': "describe('sign') { it('is plus') { sign(1) } }",
};

test("SimpleCov's results are copied back, and collate to what RSpec alone covers", async (t) => {
  const app = project(t, {
    ...RUBY,
    'spec/minus_spec.rb': "describe('sign') { it('is minus') { sign(-1) } }",
  });
  const linesOf = () => Object.values(JSON.parse(app.read('coverage/.resultset.json')))[0].coverage;
  const covered = () => linesOf()[join(app.dir, 'lib/sign.rb')].lines.map((count) => count && 1);
  assertExit(await app.run(['rspec']), 0);
  const expected = covered();
  fs.rmSync(join(app.dir, 'coverage'), { recursive: true });

  const run = await app.start((await twoListeners(t)).flags);
  assertExit(run, 0);
  assert.match(run.output, /coverage\/gorgon\/ruby\/\*\.json/);
  const collate =
    "SimpleCov.collate(Dir['coverage/gorgon/*/*.json']) { formatter SimpleCov::Formatter::SimpleFormatter }";
  assertExit(await app.run(['ruby', '-rsimplecov', '-e', collate]), 0);
  assert.deepEqual(covered(), expected);

  const alone = await app.start(['--local', 'spec/plus_spec.rb']);
  assertExit(alone, 1);
  assert.match(alone.output, /below the expected minimum coverage/);
});

test('a green run whose coverage died with a worker is an error', async (t) => {
  const app = project(t, {
    ...RUBY,
    'spec/then_dies_spec.rb': `describe('it') { it('dies once') {
      File.write('tried', '') && Process.kill(:KILL, Process.pid) unless File.exist?('tried')
    } }`,
  });
  const run = await app.start(['--workers', '1', '--retries', '1']);
  assertExit(run, 3);
  assert.match(
    run.output,
    /Coverage is incomplete, so no threshold was judged: the data of 1 file did not arrive/,
  );
});

test("pytest-cov's report from two listeners is its own, and its threshold is judged once", async (t) => {
  const app = project(t, {
    'gorgon.json': { ...gorgon, ...CONFIG },
    'pytest.ini':
      '[pytest]\naddopts = -n 2 --cov=shop --cov-branch --cov-report=lcov --cov-report=term --cov-fail-under=70',
    'shop/__init__.py': '',
    'shop/sign.py': "def sign(n):\n    if n > 0:\n        return 'plus'\n    return 'minus'\n",
    'shop/untested.py': 'def never():\n    return 1\n',
    'test_plus.py': 'from shop.sign import sign\ndef test_plus(): sign(1)\n',
    'test_minus.py': 'from shop.sign import sign\ndef test_minus(): sign(-1)\n',
  });
  const take = () => {
    const report = app.read('coverage.lcov');
    for (const name of ['coverage.lcov', '.coverage']) fs.rmSync(join(app.dir, name));
    return report;
  };
  assertExit(await app.run([...PYTEST, '-n0']), 0);
  const expected = take();
  const run = await app.start((await twoListeners(t)).flags);
  assertExit(run, 0);
  assert.deepEqual(take(), expected);
  assert.match(run.output, /shop\/untested.py +2 +2/);

  const alone = await app.start(['--local', 'test_plus.py']);
  assertExit(alone, 1);
  assert.match(alone.output, /Total coverage is 50.00%, and 70% is required/);
});
