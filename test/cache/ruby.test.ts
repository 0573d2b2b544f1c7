// What the result cache sees of minitest, RSpec and test-unit suites.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { currentRubyEnv } from '../runners/ruby/dialect.ts';
import { assertExit, onEnd, tempFolder, writeFiles } from '../support/project.ts';
import { fixtures, HARMLESS, recordedProject } from './shared-process.ts';

const config = (runner) => ({ 'gorgon.json': { runner } });
const minitest = (name, ...lines) =>
  `require 'minitest/autorun'\nclass ${name} < Minitest::Test\n def test_it\n${lines.join('\n')}\n end\nend\n`;

/** Each reads the file of its name in data/. */
const READS = {
  read: `File.read('data/../data/read.md')`,
  new: `File.open('data/new.md', mode: 'rb', &:read)`,
  open: `open('data/open.md', &:read)`,
  path: `Pathname('data/path.md').each_line.to_a`,
  size: `Pathname('data/size.md').size?`,
  stream: `IO.copy_stream('data/stream.md', "#{folder}/copy")`,
  linked: `File.symlink(File.expand_path('data/linked.md'), "#{folder}/link"); File.read("#{folder}/link")`,
  stubbed: `File.stub(:exist?, false) { File.stub(:binwrite, nil) { File.readlines('data/stubbed.md') } }`,
};

test('a minitest suite runs again for each thing that it used, and for nothing else', async (t) => {
  const outside = tempFolder(t, 'outside');
  writeFiles(outside, { 'shared.md': 'one\n' });
  const suite = await recordedProject(
    t,
    {
      ...config('minitest'),
      ...fixtures([...Object.keys(READS), 'memoised', 'mode', 'listed/a', 'deep/er/a']),
      'lib/computed.rb': '',
      'lib/loaded.rb': '',
      'lib/lazy.rb': 'Lazy = 1',
      'lib/unused.rb': '',
      'lib/memo.rb': `MEMO = File.read('data/memoised.md')`,
      'test/memo_test.rb': minitest('MemoTest', `require 'memo'`),
      'test/uses_test.rb': minitest(
        'UsesTest',
        `%w[pathname tmpdir tempfile socket memo ripper].each { |name| require name }`,
        'Dir.mktmpdir do |folder|',
        ...Object.values(READS),
        `end
        require 'comp' + 'uted'
        load 'lib/loaded.rb'
        Object.autoload(:Lazy, 'lazy'); Lazy
        assert_raises(LoadError) { require 'optional' }
        refute File.exist?('data/absent.md') || File.executable?('data/mode.md')
        Dir.children('data/listed'); Dir['data/{deep,other}/**/*.md']
        File.read('${outside}/shared.md')
        ENV.fetch('SET'); ENV.key?('UNSET')
        Tempfile.create { |file| File.read(file.path) }
        TCPServer.open('127.0.0.1', 0) { |server| TCPSocket.new('localhost', server.addr[1]).close }
        File.stub(:read, 'stubbed') { assert_equal 'stubbed', File.read('none') }
        assert_raises(Errno::ENOENT) { File.read('none') }
        assert_raises(TypeError) { File.read(nil) }
        refute_respond_to Object.new, :system`,
      ),
    },
    { env: { SET: 'one' } },
  );
  await suite.assertCached({ ...HARMLESS, 'lib/unused.rb': 'A = 1\n' }, { UNREAD: '1' });
  await suite.assertInputs([
    ...[...Object.keys(READS), 'memoised', 'absent'].map((name) => `data/${name}.md`),
    ['data/listed/b.md', 'data/listed'],
    ['data/deep/er/b.md', 'data/deep/er'],
    ...['loaded', 'lazy', 'optional', 'ripper'].map((name) => `lib/${name}.rb`),
  ]);
  await suite.assertRuns('lib/computed.rb', { 'lib/computed.rb': null });
  await suite.assertRuns('$SET', {}, { SET: 'two' });
  await suite.assertRuns('$UNSET', {}, { UNSET: '' });
  fs.chmodSync(join(suite.dir, 'data/mode.md'), 0o755);
  await suite.assertRuns('data/mode.md', {});
  fs.chmodSync(join(suite.dir, 'data/mode.md'), 0o644);
  writeFiles(outside, { 'shared.md': 'two\n' });
  await suite.assertRuns('shared.md', {});
});

test('a Ruby suite that does what cannot be seen depends on the whole tree', async (t) => {
  const server = createServer((socket) => socket.destroy());
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onEnd(t, () => server.close());
  const address = `'127.0.0.1', ${server.address().port}`;
  for (const [reason, code, env] of [
    ['starts a process', '`true`'],
    ['starts a process', 'Process.wait(fork { exit!(0) })'],
    ['connects to a service', `require 'socket'; TCPSocket.new(${address}).close`],
    ['connects to a service', `require 'socket'; Socket.tcp(${address}, connect_timeout: 60).close`],
    ['loads a native library', `require 'fiddle'`],
    ['before it can be observed', '', { RUBYOPT: '-r./early' }],
  ]) {
    const files = { ...config('minitest'), 'test/it_test.rb': minitest('ItTest', code), 'early.rb': '' };
    const suite = await recordedProject(t, files, { env, workers: 1 });
    await suite.assertRuns(reason, { 'README.md': 'Other prose.\n' });
  }
});

test('an RSpec suite depends on its options, helpers and bundle, but not on its search', async (t) => {
  const files = {
    ...config('rspec'),
    ...fixtures(['hook']),
    Gemfile: `gem 'rspec'\n`,
    '.rspec': '--require spec_helper\n',
    'spec/support/first.rb': '',
    'spec/spec_helper.rb': `Dir[File.join(__dir__, 'support/*.rb')].each { |file| require file }
      RSpec.configure do |config|
        config.example_status_persistence_file_path = 'spec/examples.md'
        config.mock_with(:rspec) { |mocks| mocks.verify_partial_doubles = true }
        config.before(:suite) { File.read('data/hook.md') }
      end`,
    'spec/stub_spec.rb': `RSpec.describe('stubs') { it 'reach File and ENV' do
      allow(File).to receive(:read).and_call_original
      allow(ENV).to receive(:[]).with('A').and_return('a')
      expect([ENV['A'], File.read('.rspec')]).to all(be_a(String))
    end }`,
  };
  const prepare = async (made) => assertExit(await made.run(['bundle', 'lock', '--local']), 0);
  const suite = await recordedProject(t, files, { prepare });
  await suite.assertCached({ ...HARMLESS, 'spec/examples.md': '' }, { UNREAD: '1' });
  await suite.assertInputs(['data/hook.md', 'Gemfile', ['spec/support/second.rb', 'spec/support']]);
  await suite.assertRuns('.rspec', { '.rspec': '' });
  await suite.assertRuns('$SPEC_OPTS', {}, { SPEC_OPTS: '--order rand' });
});

test('with the current Ruby, a cached pass of test-unit turns red when its fixture changes', async (t) => {
  const files = {
    ...config('test-unit'),
    ...fixtures(['read']),
    'test/it_test.rb': `require 'test/unit'
      class ItTest < Test::Unit::TestCase
        test('reads') { assert_equal "one\\n", Pathname('data/read.md').read }
      end`,
  };
  const suite = await recordedProject(t, files, { env: currentRubyEnv() });
  suite.write(HARMLESS);
  assert.equal((await suite.start()).report.totals.files.cached, 1);
  await suite.assertRuns('the runtime', {}, { PATH: process.env.PATH });
  suite.write({ 'data/read.md': 'two\n' });
  assertExit(await suite.start(), 1);
});

test('a suite that goes through all variables depends on each', async (t) => {
  const files = { ...config('minitest'), 'test/it_test.rb': minitest('ItTest', 'ENV.to_h') };
  const suite = await recordedProject(t, files, { workers: 1 });
  await suite.assertRuns('$ANY', {}, { ANY: '1' });
});
