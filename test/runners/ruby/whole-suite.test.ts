import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { assertAsNative, assertRepeatable, resultsOf } from '../as-native.ts';
import { currentRubyEnv, LOADER } from './dialect.ts';

const PADDING = `# ${'The largest files go first. '.repeat(9)}\n`;

function rspec(t, passes, helper, specs, more) {
  const files = Object.fromEntries(
    Object.entries(specs).map(([name, text]) => [`spec/${name}_spec.rb`, text]),
  );
  return assertAsNative(t, {
    files: {
      '.rspec': '-r spec_helper',
      'spec/spec_helper.rb': `RSpec.configure do |config|\n${helper}\nend`,
      ...files,
    },
    native: ['ruby', '-S', 'rspec'],
    passes,
    ...more,
  });
}

function classes(t, passes, tests, more) {
  const files = Object.fromEntries(
    Object.entries(tests).map(([name, text]) => [`test/${name}_test.rb`, text]),
  );
  return assertAsNative(t, { files, native: [...LOADER, ...Object.keys(files)], passes, ...more });
}

test('a focused example narrows the whole suite', async (t) => {
  const specs = {
    a: `describe('a') { it('is unfinished') { raise } }`,
    b: `describe('b') { it('is chosen', :focus) {}; it('is not') { raise } }`,
  };
  const check = (run) => assert.deepEqual(resultsOf(run), ['b is chosen passed']);
  await rspec(t, true, 'config.filter_run_when_matching :focus', specs, { check });
});

test('before(:suite) sees every example, and shared examples come from any file', async (t) => {
  const helper =
    'config.before(:suite) { $search = RSpec.world.all_examples.any? { |one| one.metadata[:search] } }';
  await rspec(t, true, helper, {
    a: `${PADDING}shared_examples('indexed') { it('has an index') { expect($search).to be true } }\ndescribe('a') { it('runs') {} }`,
    b: `describe('b', :search) { it_behaves_like 'indexed' }`,
  });
});

test('abort in after(:suite) fails the run for what an example left behind', async (t) => {
  const specs = {
    a: `describe('a') { it('leaks') { $open = 'a.csv' } }`,
    b: `describe('b') { it('runs') {} }`,
  };
  const check = ({ output }) => assert.match(output, /still open: a\.csv/);
  await rspec(t, false, 'config.after(:suite) { abort "still open: #{$open}" if $open }', specs, { check });
});

test('examples find loaded what the rspec command loads, and no more', async (t) => {
  const specs = {
    a: `describe('a') { it('has StringIO') { expect(StringIO.new('x').read).to eq 'x' } }`,
    b: `describe('b') { it('has no socket') { expect(defined?(TCPSocket)).to be_nil; require 'socket'; TCPSocket } }`,
  };
  await rspec(t, true, '', specs);
  await rspec(t, true, '', specs, { env: currentRubyEnv() });
});

test("TEST_ENV_NUMBER is parallel_tests's, also while the helper loads", async (t) => {
  const spec = (name) => `describe('${name}') { it('has its own database') do
    id = ENV.fetch('GORGON_WORKER_ID', '1')
    sleep 0.3
    expect($database).to eq(id == '1' ? 'shop' : "shop#{id}")
  end }`;
  await rspec(t, true, `$database = "shop#{ENV['TEST_ENV_NUMBER']}"`, { a: spec('a'), b: spec('b') });
});

test("a minitest hook in one file guards another's tests, and a plugin's reporter can fail the run", async (t) => {
  const head = `require 'minitest/autorun'\n`;
  const prints = `${head}class BTest < Minitest::Test; def test_prints = ($printed = true); end`;
  const guard = `${head}Minitest::Test.prepend(Module.new { def after_teardown = (super; refute $printed) })`;
  await classes(t, false, { a: guard, b: prints });
  const plugin = `${head}
    class Budget < Minitest::AbstractReporter
      def record(result) = (@over ||= result.name == 'test_prints')
      def passed? = !@over
    end
    def Minitest.plugin_budget_init(_options) = reporter << Budget.new
    Minitest.extensions << 'budget'`;
  await classes(t, false, { a: plugin, b: prints }, { env: currentRubyEnv() });
});

test('an exit handler that checks what the tests did fails the run', async (t) => {
  await classes(t, false, {
    a: `at_exit { abort 'a query was slow' if $slow }\nrequire 'test/unit'\nclass ATest < Test::Unit::TestCase; def test_a; end; end`,
    b: `require 'test/unit'\nclass BTest < Test::Unit::TestCase; def test_b = ($slow = true); end`,
  });
});

test('a failure shows its seed, and its command repeats the order', async (t) => {
  const body = (declare) =>
    [...Array(9).keys()]
      .map(
        (n) =>
          `${declare(n)} do ($order ||= []) << ${n}; raise "order #{$order.join}" if $order.size == 9 end`,
      )
      .join('\n');
  for (const [path, files] of Object.entries({
    'spec/a_spec.rb': {
      '.rspec': '--order rand',
      'spec/a_spec.rb': `describe 'a' do\n${body((n) => `it '${n}'`)}\nend`,
    },
    'test/a_test.rb': {
      'test/a_test.rb': `require 'minitest/autorun'\ndescribe 'a' do\n${body((n) => `it '${n}'`)}\nend`,
    },
  })) {
    const app = project(t, files);
    const run = await app.start();

    assertExit(run, 1);
    await assertRepeatable(run, app, path);
  }
});

test("a base class's default_test runs where the project's command runs it", async (t) => {
  const files = {
    'gorgon.json': { runner: 'test-unit', args: ['-r', 'base'] },
    'test/base.rb': `require 'test/unit'\nclass Base < Test::Unit::TestCase; def default_test = flunk; end`,
    'test/test_a.rb': `class ATest < Base; def test_a; end; end`,
  };
  const script = `require_relative 'base'\nexit Test::Unit::AutoRunner.run(true, __dir__)`;
  const workers = [2];
  await assertAsNative(t, {
    files,
    native: ['ruby', '-Itest', '-rbase', 'test/test_a.rb'],
    passes: false,
    workers,
  });
  await assertAsNative(t, {
    files: { ...files, 'test/run-test.rb': script },
    native: ['ruby', 'test/run-test.rb'],
    passes: true,
    workers,
  });
});
