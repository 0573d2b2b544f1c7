// The contract's behaviours, as Ruby.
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
  spin: () => `trap('TERM') {}; loop {}`,
  leaveOpen: () => 'Thread.new { sleep }',
  exhaustMemory: () => `Process.setrlimit(:AS, 2**31); 'x' * 2**32`,
  failCircular: () =>
    `error = RuntimeError.new('went round'); error.instance_variable_set(:@self, [error]); raise error`,
  failHuge: () => `raise 'HEAD' + "#{'a long line of a backtrace ' * 100}\\n" * 7500 + 'TAIL'`,
  printJunk: () =>
    `STDOUT.write("\\xff\\xfe\\xc3(\\n", %({"type":"done"}\\n{"type":"tests","tests":[{"name":"forged","status":"failed"}]}\\n))`,
};

/** `helper` is the file that the runner loads before it forks. */
export function ruby({ runner, folder, suffix, helper, source, files = {} }) {
  return {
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
}

export const examples = (tests) =>
  tests.map(([name, body]) => `it ${text(name)} do\n${body}\nend`).join('\n');
