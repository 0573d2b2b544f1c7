import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertAsNative, resultsOf } from '../runners/as-native.ts';
import { currentRubyEnv } from '../runners/ruby/dialect.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';

const minitest = (name, body = '') =>
  `require 'minitest/autorun'\nclass ${name} < Minitest::Test; def test_it; ${body}; end; end`;
const rspec = (name, body = '') => `RSpec.describe('${name}') { it('works') { ${body} } }`;
const testTask = (settings, name = '') =>
  `require 'rake/testtask'\nRake::TestTask.new(${name}) { |t| ${settings} }\n`;
const gives = (expected) => (run) => assert.deepEqual(resultsOf(run), expected, run.output);
const workers = [2];

test("Rake's test task gives the files, load path, options, variables and prerequisites, in a bundle", (t) =>
  assertAsNative(t, {
    files: {
      Gemfile: `gem 'rake'\ngem 'minitest'`,
      Rakefile: `${testTask(`
        t.libs = ['test', File.expand_path('support')]
        t.ruby_opts = ['-rearly', '--enable-frozen-string-literal']
        t.options = '--exclude=/Slow/'
        t.test_files = FileList['test/**/*_test.rb', 'test/**/spec_*.rb']`)}
        task(:build) { File.write('built', ''); ENV['RUBYOPT'] += ' -rostruct'; ENV['RUBYLIB'] += ":#{Dir.pwd}/more" }
        task test: :build`,
      'support/early.rb': 'EARLY = __dir__',
      'more/extra.rb': '',
      'lib/unlisted.rb': '',
      'test/a_test.rb': minitest(
        'A',
        `assert $VERBOSE && 'text'.frozen? && File.exist?('built') && OpenStruct && FileUtils && require('extra')
        assert_equal File.expand_path('support'), EARLY
        assert_equal File.expand_path('Gemfile'), ENV['BUNDLE_GEMFILE']
        assert_raises(LoadError) { require 'unlisted' }`,
      ),
      'test/slow_test.rb': minitest('Slow', 'flunk'),
      'test/test_unlisted.rb': minitest('Unlisted', 'flunk'),
      'test/spec_b.rb': `describe('b') { it('is broken') { assert_equal 1, 2 } }`,
    },
    native: ['bundle', 'exec', 'rake', 'test'],
    passes: false,
    workers,
    check(run) {
      gives(['A#test_it passed', 'b#test_0001_is broken failed'])(run);
      assert.doesNotMatch(run.output, /warning:/);
    },
  }));

test("Minitest's task runs its prelude, and SimpleCov there measures the suite", (t) =>
  assertAsNative(t, {
    files: {
      Rakefile: `require 'minitest/test_task'
        Minitest::TestTask.create { |t| t.test_prelude = 'require "simplecov"; SimpleCov.start; $ready = true' }`,
      'test/test_a.rb': 'class A < Minitest::Test; def test_it = assert($ready); end',
      'test/b_test.rb': 'class B < Minitest::Test; def test_it; end; end',
    },
    native: ['rake', 'test'],
    passes: true,
    workers,
    check(run) {
      gives(['A#test_it passed', 'B#test_it passed'])(run);
      assert.match(run.output, /SimpleCov's results of/);
    },
  }));

test('paths, --list, --failed, arguments and callbacks work across several test tasks', async (t) => {
  const app = project(t, {
    'gorgon.json': { job: { callbacks: { before_start: 'start.rb' } } },
    'start.rb': '$started = true',
    'rakelib/test.rake': `${testTask(`t.pattern = 'checks/a*.rb'`, ':unit')}${testTask(`t.pattern = 'checks/b*.rb'`, ':slow')}task test: %i[unit slow]`,
    Rakefile: '',
    'checks/a1.rb': minitest('A1', `assert File.exist?('mended')`),
    'checks/a2.rb': minitest('A2', 'assert $started'),
    'checks/b.rb': minitest('B'),
  });
  const listed = await app.gorgon(['start', '--list']);
  assert.deepEqual(listed.stdout.match(/checks\/\w+/g).toSorted(), ['checks/a1', 'checks/a2', 'checks/b']);
  gives(['A1#test_it failed', 'A2#test_it passed'])(await app.start());
  fs.writeFileSync(join(app.dir, 'mended'), '');
  gives(['A1#test_it passed', 'B#test_it passed'])(await app.start(['--failed']));
  gives(['B#test_it passed'])(await app.start(['checks/b.rb']));
  gives(['A2#test_it passed'])(await app.start(['--', '-n', '/A2/']));
});

test("a path that the only test task lacks runs with that task's settings, on Ruby 4 too", async (t) => {
  const app = project(t, {
    Rakefile: testTask(`t.test_files = ['test/helper.rb', 'test/a*.rb']`),
    'test/helper.rb': '$helped = true',
    'test/a.rb': minitest('A', 'assert $helped'),
    'other/b.rb': minitest('B', 'assert $helped'),
  });
  gives(['A#test_it passed'])(await app.start([], { env: currentRubyEnv() }));
  gives(['B#test_it passed'])(await app.start(['other/b.rb']));
});

test('RSpec runs once beside a test task, by its own task where that has settings', async (t) => {
  const files = {
    Rakefile: testTask(`t.pattern = 'test/*.rb'`),
    'test/a.rb': minitest('A', 'flunk'),
    'spec/a_spec.rb': rspec('a'),
    'spec/b_check.rb': rspec('b'),
  };
  const task = `require 'rspec/core/rake_task'\nRSpec::Core::RakeTask.new { |t| t.pattern = 'spec/*_check.rb' }\n`;
  gives(['A#test_it failed', 'a works passed'])(await project(t, files).start());
  const both = gives(['A#test_it failed', 'b works passed']);
  both(await project(t, { ...files, Rakefile: files.Rakefile + task }).start());
  await assertAsNative(t, {
    files: { ...files, Rakefile: `${files.Rakefile}${task}task test: :spec` },
    native: ['rake', 'test'],
    passes: false,
    workers: [1],
    check: both,
  });
});

test('a script that has test-unit search a folder is distributed, and any other runs natively', async (t) => {
  const files = {
    Rakefile: `task(:check) { ruby 'test/run.rb' }\ntask default: :check`,
    'test/base.rb': `require 'test/unit'\nclass Base < Test::Unit::TestCase; def default_test = flunk; end`,
    'test/run.rb': `$set = true\nrequire_relative 'base'\nexit(Test::Unit::AutoRunner.run(true, __dir__))\n`,
    'test/test_a.rb': 'class A < Base; def test_a = assert($set); end',
    'test/test_b.rb': 'class B < Base; def test_b; end; end',
  };
  const check = (run) => assert.deepEqual(run.file('test/test_b.rb').tests.length, 1, run.output);
  await assertAsNative(t, { files, native: ['rake'], passes: true, workers, check });
  gives(['test_b(B) passed'])(await project(t, files).start(['test/test_b.rb']));

  const own = project(t, { ...files, 'test/run.rb': `File.write('ran', ''); exit 1` });
  await own.gorgon(['start', '--list']);
  assert.ok(!fs.existsSync(join(own.dir, 'ran')));
  const run = await own.start();
  assertExit(run, 1);
  assert.match(run.output, /test\/run\.rb is a script of its own/);
});

test('a test task that cannot load fails, and other Rakefiles that cannot be used are named', async (t) => {
  const files = { 'test/a_test.rb': minitest('A') };
  const task = testTask(`t.pattern = 'test/*.rb'`);
  const broken = await project(t, { ...files, Rakefile: `require 'absent'\n${task}` }).start();
  assertExit(broken, 1);
  assert.match(broken.output, /cannot load such file -- absent/);

  const unrelated = await project(t, { ...files, Rakefile: `require 'absent'` }).start();
  assertExit(unrelated, 0);
  assert.match(unrelated.output, /the Rakefile's tasks[^]*Rake cannot load them/);

  const PATH = tempFolder(t);
  fs.symlinkSync('/usr/bin/ruby', join(PATH, 'ruby'));
  const noRake = await project(t, { ...files, Rakefile: task }).start([], { env: { PATH } });
  gives(['A#test_it passed'])(noRake);
  assert.match(noRake.output, /rake is not installed/);
});

test("minitest's specs are told from RSpec's by what they require", async (t) => {
  const spec = `describe('a') { it('adds') { _(1 + 1).must_equal 2 } }`;
  const passed = 'a#test_0001_adds passed';
  await assertAsNative(t, {
    files: {
      Rakefile: testTask(`t.libs << 'spec'; t.pattern = 'spec/**/*_spec.rb'`),
      'spec/a_spec.rb': `require 'minitest/autorun'\n${spec}`,
    },
    native: ['rake', 'test'],
    passes: true,
    workers,
    check: gives([passed]),
  });
  const helped = {
    'Gemfile.lock': 'GEM\n  specs:\n    rspec-core (3.12.0)\n',
    'spec/spec_helper.rb': `require 'minitest/autorun'`,
    'spec/deep/a_spec.rb': `require_relative '../spec_helper'\n${spec}`,
  };
  gives([passed])(await project(t, helped).start());
  const mixed = { 'spec/b_spec.rb': rspec('b'), 'test/a_spec.rb': `require 'minitest/autorun'\n${spec}` };
  gives([passed, 'b works passed'])(await project(t, mixed).start());
});

const JAVASCRIPT = { 'app/a.test.js': `require('node:test')('js', () => {});` };
const withScript = (script, files) => ({
  'package.json': { scripts: { test: script } },
  ...JAVASCRIPT,
  ...files,
});

test("a package script's calls of RSpec and Rake are taken over, and nothing runs twice", async (t) => {
  const files = {
    Gemfile: `gem 'rake'\ngem 'rspec'\ngem 'minitest'`,
    Rakefile: testTask(`t.pattern = 'test/*.rb'`),
    'test/a.rb': minitest('A'),
    'spec/a_spec.rb': `${rspec('a', `expect(ENV['MODE']).to eq 'x'`)}\nRSpec.describe('b', :slow) { it('fails') { raise } }`,
  };
  const specs = 'MODE=x bundle exec rspec --tag ~slow';
  await assertAsNative(t, {
    files: withScript(`node --test app/a.test.js && ${specs} && bundle exec rake test`, files),
    native: ['npm', 'test'],
    passes: true,
    workers,
    check: gives(['A#test_it passed', 'a works passed', 'js passed']),
  });
  const plain = project(t, withScript(specs.replace('bundle exec ', ''), files));
  gives(['A#test_it passed', 'a works passed'])(await plain.start());
  gives(['A#test_it passed'])(await plain.start(['test/a.rb']));
  gives(['A#test_it passed'])(await plain.start(['--runner', 'minitest']));
});

test('a Ruby project with a package.json runs both languages, and names the Ruby tests if there is no Ruby', async (t) => {
  const files = withScript('node --test', { '.rspec': '--color', 'spec/a_spec.rb': rspec('a', 'raise') });
  await assertAsNative(t, {
    files,
    native: ['sh', '-c', 'npm test && rspec'],
    passes: false,
    workers,
    check: gives(['a works failed', 'js passed']),
  });
  const PATH = tempFolder(t);
  fs.symlinkSync(process.execPath, join(PATH, 'node'));
  const run = await project(t, files).start([], { env: { PATH } });
  assertExit(run, 0);
  assert.match(run.output, /Ruby is not installed/);
});

test("Ruby files among a JavaScript project's fixtures are no suite, unless they require a framework", async (t) => {
  const files = withScript('node --test app/a.test.js', { 'test/samples/test_input.rb': 'raise' });
  const run = await project(t, files).start();
  assertExit(run, 0);
  assert.doesNotMatch(run.output, /ruby/i);
  const real = project(t, { ...files, 'test/samples/test_input.rb': minitest('A') });
  gives(['A#test_it passed', 'js passed'])(await real.start());
});

test('a Rails app is prepared as `rails test` would, in the test environment', async (t) => {
  const app = project(t, {
    'Gemfile.lock': 'GEM\n  specs:\n    jsbundling-rails (1.3.1)\n    railties (7.1.0)\n',
    'bin/rails': `File.write('prepared', ARGV.join)`,
    'config/environment.rb': '',
    'test/a_test.rb': minitest(
      'A',
      `assert_equal %w[test:prepare test], [File.read('prepared'), ENV['RAILS_ENV']]`,
    ),
  });
  gives(['A#test_it passed'])(await app.start([], { env: { RAILS_ENV: 'development' } }));
});
