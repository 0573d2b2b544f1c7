import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';

const results = (run) =>
  run.report.files
    .flatMap(({ path, tests }) => tests.map(({ name, status }) => `${path}: ${name} ${status}`))
    .toSorted();
const messageOf = (run, path) => run.file(path).tests.find(({ message }) => message).message;

test('RSpec gives what its own command gives, with .rspec, shared examples, hooks and filters', async (t) => {
  const p = project(t, {
    Gemfile: `gem 'rspec'`,
    '.rspec': `--require spec_helper\n--tag ~slow\n--exclude-pattern 'spec/old/*_spec.rb'\n--fail-fast=9\n--format documentation`,
    'spec/spec_helper.rb': `
      def note(word) = File.write('events', "#{word}\\n", mode: 'a')
      note 'loaded'
      RSpec.shared_examples('a number') { it('is numeric') { is_expected.to be_a(Numeric) } }
      RSpec.configure do |config|
        config.before(:suite) { note 'before' }
        config.after(:suite) { note 'after' }
      end`,
    'spec/one_spec.rb': `
      describe 1 do
        it_behaves_like 'a number'
        it('is slow', :slow) { raise }
        it('is pending') { pending; raise }
        it('differs') { expect("a\\nb").to eq("a\\nc") }
        it('sees no json, and only the bundle') do
          expect([defined?(JSON), ARGV.grep(/socket/)]).to eq([nil, []])
          expect { require 'rss' }.to raise_error(LoadError)
        end
      end`,
    'spec/hook_spec.rb': `describe('a hook') { after(:context) { raise 'too late' }; it('passes') {} }`,
    'spec/old/old_spec.rb': `raise 'excluded'`,
  });
  const run = await p.start(['--workers', '1']);
  assert.equal(p.read('events'), 'loaded\nbefore\nafter\n');
  await p.run(['bundle', 'exec', 'rspec', '--format', 'json', '--out', 'native.json']);
  const native = JSON.parse(p.read('native.json')).examples.map(
    ({ id, full_description: name, status }) =>
      `${id.slice(2).replace(/\[.*/, '')}: ${name} ${status.replace('pending', 'skipped')}`,
  );

  assertExit(run, 1);
  // Natively, the formatter has loaded json.
  const unaffected = (lines) => lines.filter((line) => !line.includes('sees no json'));
  assert.deepEqual(unaffected(results(run)), unaffected(native).toSorted());
  assert.equal(run.report.totals.tests.failed, 1, run.output);
  assert.match(messageOf(run, 'spec/one_spec.rb'), /^Failure\/Error: [^]*-c\n *\+b[^]*one_spec\.rb:6[^\n]*$/);
  assert.equal(run.file('spec/hook_spec.rb').status, 'failed');
  assert.match(run.output, /after\(:context\)[^]*too late/);
});

test('a focused example narrows the whole suite, and a dry run is refused', async (t) => {
  const p = project(t, {
    '.rspec': '--require spec_helper',
    'spec/spec_helper.rb': `RSpec.configure { |c| c.filter_run_when_matching :focus; c.pattern = '**/*_check.rb' }`,
    'spec/a_check.rb': `describe('a, the longer file') { fit('is focused') {}; it('is not') { raise } }`,
    'spec/b_check.rb': `describe('b') { it('runs') {} }`,
  });
  const [run, dry] = await Promise.all([p.start(['--workers', '1']), p.start(['--', '--dry-run'])]);

  assert.deepEqual(results(run), ['spec/a_check.rb: a, the longer file is focused passed']);
  assertExit(dry, 3);
  assert.match(dry.output, /--dry-run would pass without running anything/);
});

test('each file of a mixed suite gets its own framework, and each test runs once', async (t) => {
  const p = project(t, {
    'package.json': { scripts: { test: 'jest' } },
    'gorgon.json': { files: ['spec/*_spec.rb', 'test/*_test.rb'] },
    'spec/r_spec.rb': `describe('rspec') { it('passes') { expect(1).to eq 1 } }`,
    'test/test_helper.rb': `
      require 'minitest/autorun'
      Minitest.after_run { File.write('events', "after_run\\n", mode: 'a') }
      class HelperTest < Minitest::Test; def test_preloaded; end; end`,
    'test/lazy.rb': 'class LazyTest < Minitest::Test; def test_lazy; end; end',
    'test/base_test.rb': `require 'test_helper'\nrequire 'lazy'\n
      class BaseTest < Minitest::Test
        def self.check(name) = define_method("test_#{name}") {}
        def test_base; end
      end`,
    'test/child_test.rb': `
      require_relative 'base_test'
      class ChildTest < BaseTest
        parallelize_me!
        def test_skips = skip
        def test_fails = assert_equal(1, 2)
        def test_forks = assert(Process.wait2(fork { exit }).last.success?)
        check 'macro'
      end`,
    'test/describe_test.rb': `describe('minitest') { it('passes') { ENV.stub(:[], 1) { _(ENV['A']).must_equal 1 }; _(ENV['A']).must_be_nil } }`,
    'test/unit_test.rb': `
      require 'test/unit'
      Test::Unit.at_start { $started = true }
      class UnitTest < Test::Unit::TestCase
        def self.startup = ($outer = true)
        data(one: 1, two: 2)
        def test_data(number) = assert_equal(1, number)
        def test_omits = omit
        sub_test_case('inner') { test('sees hooks') { assert($started && $outer) } }
      end`,
  });
  const run = await p.start(['--workers', '2']);

  assertExit(run, 1);
  assert.deepEqual(
    results(run)
      .map((line) => line.replace(/^.*(?=: (Helper|Lazy))/, 'any'))
      .toSorted(),
    [
      'any: HelperTest#test_preloaded passed',
      'any: LazyTest#test_lazy passed',
      'spec/r_spec.rb: rspec passes passed',
      'test/base_test.rb: BaseTest#test_base passed',
      'test/child_test.rb: ChildTest#test_base passed',
      'test/child_test.rb: ChildTest#test_fails failed',
      'test/child_test.rb: ChildTest#test_forks passed',
      'test/child_test.rb: ChildTest#test_macro passed',
      'test/child_test.rb: ChildTest#test_skips skipped',
      'test/describe_test.rb: minitest#test_0001_passes passed',
      'test/unit_test.rb: test: sees hooks(UnitTest::inner) passed',
      'test/unit_test.rb: test_data[one](UnitTest) passed',
      'test/unit_test.rb: test_data[two](UnitTest) failed',
      'test/unit_test.rb: test_omits(UnitTest) skipped',
    ],
  );
  assert.match(messageOf(run, 'test/child_test.rb'), /^Expected: 1\n {2}Actual: 2\n.*child_test\.rb:6$/);
  assert.match(messageOf(run, 'test/unit_test.rb'), /^<1> expected but was[^]*unit_test\.rb:7[^\n]*$/);
  assert.equal(p.read('events'), 'after_run\n');
});

test("the bundle's own version of a default gem is the one that loads, in callbacks too", async (t) => {
  const gem = (name) => ({
    [`${name}/${name}.gemspec`]: `Gem::Specification.new('${name}', '99') { |s| s.summary = s.author = 'x' }`,
    [`${name}/lib/${name}.rb`]: `$own = [*$own, '${name}']`,
  });
  const check = `require 'json'; require 'strscan'; raise 'not ours' unless $own == %w[json strscan]`;
  const run = await project(t, {
    'gorgon.json': { job: { callbacks: { before_originate: 'check.rb' } } },
    Gemfile: `gem 'minitest'\ngem 'json', path: 'json'\ngem 'strscan', path: 'strscan'`,
    ...gem('json'),
    ...gem('strscan'),
    'check.rb': check,
    'test/a_test.rb': `require 'minitest/autorun'\ndescribe('a') { it('passes') { ${check} } }`,
  }).start();

  assertExit(run, 0);
  assert.equal(run.report.totals.tests.passed, 1);
});

test('helpers that would not survive a fork are loaded by each worker', async (t) => {
  const runWith = (helper, assertion) =>
    project(t, {
      'test/test_helper.rb': `require 'minitest/autorun'\n${helper}`,
      'test/a_test.rb': `require 'test_helper'\nclass ATest < Minitest::Test; def test_it = ${assertion}; end`,
      'test/b_test.rb': `require 'test_helper'`,
    }).start(['--workers', '2']);
  const [thread, id] = await Promise.all([
    runWith('SERVER = Thread.new { sleep }', 'assert(SERVER.alive?)'),
    runWith(`ID = ENV.fetch('GORGON_WORKER_ID')`, `assert_match(/\\d/, ID)`),
  ]);

  assertExit(thread, 0);
  assert.match(thread.output, /Each worker loads the suite for itself, because loading it starts a thread/);
  assertExit(id, 0);
  assert.equal(id.report.totals.tests.passed, 1);
});

test('a missing gem, a failing suite hook and a wrong argument each stop the run with their cause', async (t) => {
  const passing = { 'test/a_test.rb': `require 'minitest/autorun'\ndescribe('a') { it('passes') {} }` };
  const runs = await Promise.all([
    project(t, { ...passing, Gemfile: `gem 'not-installed'` }).start(),
    project(t, passing).start(['--', '--nonsense']),
    project(t, {
      'spec/a_spec.rb': `RSpec.configure { |c| c.before(:suite) { raise 'no database' } }\ndescribe('a') { it('passes') {} }`,
    }).start(),
  ]);

  for (const run of runs) assertExit(run, 3);
  assert.match(runs[0].output, /not-installed[^]*Run `bundle install`/);
  assert.match(runs[1].output, /minitest refuses its arguments: --nonsense/);
  assert.match(runs[2].output, /before\(:suite\)[^]*no database/);
});
