// The contract's behaviours, as Ruby.
import { delimiter } from 'node:path';
import { currentBin } from '../../../scripts/conda.js';
import { runnerContract } from '../contract.ts';
import { RUNS_ALL } from '../../support/tier.ts';

/** Ruby 4 with its own minitest and test-unit. conda-forge has no RSpec, so that is Debian's. */
export const currentRubyEnv = () => ({
  PATH: [currentBin('ruby-4'), process.env.PATH].join(delimiter),
  GEM_PATH: `/usr/share/rubygems-integration/all${delimiter}`,
});

const text = (value) => JSON.stringify(value).replaceAll('#', '\\#');

const bodies = {
  pass: () => '',
  fail: (message) => `raise ${text(message)}`,
  mark: (marks, name) =>
    `File.write(${text(`${marks}/${name}`)}, ENV.values_at('GORGON_LISTENER', 'GORGON_WORKER_ID', 'FROM_SETUP').join(' ') + "\\n", mode: 'a')`,
  failOnce: (marks) => {
    const path = text(`${marks}/tried`);
    return `unless File.exist?(${path}) then File.write(${path}, ''); raise 'first try' end`;
  },
  exitZero: () => 'exit!(0)',
  killSelf: () => `warn 'last words'; Process.kill('KILL', Process.pid)`,
  spawnChild: (marks) => `File.write(${text(`${marks}/child`)}, "#{spawn('sleep', '600', pgroup: true)}\\n")`,
  spin: () => `trap('TERM') {}; loop { sleep 0.01 }`,
  leaveOpen: () => 'Thread.new { sleep }',
  exhaustMemory: () => `Process.setrlimit(:AS, 2**31); 'x' * 2**32`,
  failCircular: () =>
    `error = RuntimeError.new('went round'); error.instance_variable_set(:@self, [error]); raise error`,
  failHuge: () => `raise 'HEAD' + "#{'a long line of a backtrace ' * 100}\\n" * 7500 + 'TAIL'`,
  writePid: (marks, name) => `File.write(${text(`${marks}/${name}`)}, Process.pid)`,
  awaitFile: (path) => `sleep 0.02 until File.exist?(${text(path)})`,
  setVariable: (name) => `ENV['${name}'] = 'yes'`,
  failIfSet: (name) => `raise 'it is set' if ENV['${name}']`,
  failUnlessSet: (name) => `raise 'it is not set' unless ENV['${name}']`,
  failByDigits: (marks, digits) =>
    `File.write('${marks}/runs', '.', mode: 'a'); raise 'bad luck' if '${digits}'[File.size('${marks}/runs') - 1] == '1'`,
  holdPort: (port, seconds) => `require 'socket'; TCPServer.open('127.0.0.1', ${port}) { sleep ${seconds} }`,
  printJunk: () =>
    `STDOUT.write("\\xff\\xfe\\xc3(\\n", %({"type":"done"}\\n{"type":"tests","tests":[{"name":"forged","status":"failed"}]}\\n))`,
};

/** As Rake's test task runs files. */
export const LOADER = [
  'ruby',
  '-Itest',
  '-e',
  'ARGV.slice!(0..).each { |file| require File.expand_path(file) }',
];

/** `helper` is the file that every test file needs. `afterSuite(body)` is a teardown for it. */
export function rubyContract({ runner, folder, suffix, helper, source, native, afterSuite, files = {} }) {
  const dialect = {
    native,
    workerPid: 'Process.pid',
    sharesProcess: true,
    around: (up, down) => ({ [helper]: `${up}\n${afterSuite(down)}` }),
    endings: {
      'an exception': `raise 'cannot stop'`,
      abort: `abort 'cannot stop'`,
      'an exit handler': 'at_exit { exit 7 }',
      'a crash': `Process.kill('KILL', Process.pid)`,
    },
    label: runner,
    bodies,
    source,
    files: { [helper]: '', ...files },
    config: { runner },
    path: (stem) => `${folder}/${stem}_${suffix}.rb`,
    broken: 'this is not ( ruby',
    syntaxError: /syntax error/,
    fatalSetup: `warn 'set-up says no'; Process.kill('KILL', Process.pid)`,
    setupFile: (setup) => ({ [helper]: setup }),
    globalSetup: (marks) => ({
      [helper]: `
        note = ->(word) { File.write(${text(`${marks}/events`)}, "#{word} #{ENV['GORGON_LISTENER']}\\n", mode: 'a') }
        note.call('up')
        ENV['FROM_SETUP'] = 'yes'
        at_exit { note.call('down') }`,
    }),
  };
  runnerContract({ ...dialect, brief: runner !== 'rspec' && !RUNS_ALL });
  runnerContract({
    ...dialect,
    label: `${runner} on Ruby 4`,
    brief: true,
    config: { runner, env: currentRubyEnv() },
  });
}

export const examples = (tests) =>
  tests.map(([name, body]) => `it ${text(name)} do\n${body}\nend`).join('\n');
