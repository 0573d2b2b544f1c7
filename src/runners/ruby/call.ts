// Reads the command lines by which a test script or a Rake task starts Ruby tests.
import { basename, isAbsolute } from 'node:path';
import type { CallArguments } from '../runner.ts';

/** What a command line asks of Ruby itself. */
export interface RubyCall {
  /** Switches such as `-w`. */
  flags: string[];
  loadPath: string[];
  requires: string[];
  /** Code to run before the files load. */
  prelude?: string;
  /** A script or code that loads the test files itself, such as test/run-test.rb. */
  driver?: { script: string } | { code: string };
  /** Rake's loader requires the files. */
  rakeLoader?: boolean;
  /** An option of Ruby's with which Gorgon cannot run tests. */
  refused?: string;
}

interface RubyLine {
  call: RubyCall;
  code: string[];
  /** The script and its arguments or, after `-e`, only arguments. */
  rest: string[];
}

/** It starts a call's first argument, which holds the `RubyCall`. Ruby's `-e` and minitest's must not mix. */
const MARK = '--ruby-call=';
const FLAG =
  /^(?:-[wvdU]|-W.*|-[EK].+|--(?:verbose|debug.*|[myz]?jit.*|(?:\w+-)?encoding=.+|backtrace-limit=.+)|--(?:en|dis)able[-=](?!.*\b(?:gems?|all)\b).+)$/;
const RSPEC_ALONE =
  /^(?:-[hvX]|--(?:help|version|init|bisect|dry-run|drb|only-failures|next-failure)(?:=.*)?|-n)$/;
const RSPEC_LIBRARY = /\/rspec-(?:core|support)[^/]*\/lib$/;
const HELPER = /^[^*]*\/(?:test_|spec_)?helper\.rb$/;
const TEST_SCRIPT =
  /(?:^|\/)(?:tests?|specs?)\/(?:.*\/)?(?:[^/]*(?:test|spec|suite)[^/]*|run(?:ner|_all)?|all|t[cs]_[^/]*)\.rb$/;

export const RSPEC_SHIMS = { rspec: ['*'], bundle: ['rspec'], ruby: ['rspec', '*/rspec'] };
export const RUBY_SHIMS = {
  ruby: ['*/rake_test_loader.rb', '*test*.rb*', '*spec*.rb*', 'ARGV.each*'],
};

export function rspecCall(words: string[]): CallArguments | undefined {
  const [program, ...own] = withoutBundler(words);
  const line = program === 'ruby' ? readRubyLine(own) : undefined;
  const isScript =
    line?.code.length === 0 && /^rspec$|\/rspec-core[^/]*\/exe\/rspec$/.test(line.rest[0] ?? '');
  const given = isScript ? line.rest.slice(1) : program === 'rspec' ? own : undefined;
  if (!given || given.some((word) => RSPEC_ALONE.test(word))) return undefined;

  // RSpec's task names the folders of this machine's copy.
  const loadPath = line?.call.loadPath.filter((folder) => !RSPEC_LIBRARY.test(folder)) ?? [];
  return { args: line ? withCall({ ...line.call, loadPath }, given) : given };
}

/** The calls of Rake::TestTask, Minitest::TestTask and Hoe, and `ruby` with a test script. */
export function rubyCall(words: string[]): CallArguments | undefined {
  const [program, ...own] = withoutBundler(words);
  if (program !== 'ruby') return undefined;
  const { call, code, rest } = readRubyLine(own);
  const [script = '', ...after] = rest;
  const text = code.join('\n');
  if (code.length === 0 && basename(script) === 'rake_test_loader.rb')
    return filesAndOptions({ ...call, rakeLoader: true }, after);
  if (code.length === 0)
    return TEST_SCRIPT.test(script) ? { args: withCall({ ...call, driver: { script } }, after) } : undefined;
  if (text === 'ARGV.each{|f| require f}') return filesAndOptions(call, rest);

  const statements = text.split('; ');
  const first = statements.findLastIndex((each) => !/^require "[^"\\#]+\.rb"$/.test(each)) + 1;
  const files = statements.slice(first).map((each) => each.slice('require "'.length, -1));
  if (own.includes('--') && files.length > 0)
    return { args: withCall({ ...call, prelude: statements.slice(0, first).join('; ') }, rest), files };
  const loadsTests = /\bDir\b.*(?:test|spec).*\brequire/s.test(text);
  return loadsTests ? { args: withCall({ ...call, driver: { code: text } }, rest) } : undefined;
}

/** Parts a suite's arguments into the call that they came from, if any, and the framework's own. */
export function splitCall(args: string[]): { call?: RubyCall; args: string[] } {
  const [first = '', ...rest] = args;
  return first.startsWith(MARK)
    ? { call: JSON.parse(first.slice(MARK.length)) as RubyCall, args: rest }
    : { args };
}

const withCall = (call: RubyCall, args: string[]): string[] => [MARK + JSON.stringify(call), ...args];

const withoutBundler = (words: string[]): string[] =>
  words[0] === 'bundle' && words[1] === 'exec' ? words.slice(2) : words;

/** As Rake's loader reads its arguments. */
function filesAndOptions(call: RubyCall, words: string[]): CallArguments {
  const options = words.filter((word) => word.startsWith('-'));
  const files = words.filter((word) => !word.startsWith('-'));
  // A helper that comes first must load for any choice of files.
  const helpers = files.length > 1 && HELPER.test(files[0] ?? '') ? files.splice(0, 1) : [];
  const requires = [...call.requires, ...helpers.map((path) => (isAbsolute(path) ? path : `./${path}`))];
  return { args: withCall({ ...call, requires }, options), files };
}

function readRubyLine(words: string[]): RubyLine {
  const line: RubyLine = { call: { flags: [], loadPath: [], requires: [] }, code: [], rest: [...words] };
  const { call, code, rest } = line;
  while (rest[0]?.startsWith('-')) {
    const word = rest.shift() ?? '';
    if (word === '--') break;
    const [, letter, attached] = /^-([IreEC])(.*)$/s.exec(word) ?? [];
    const value = letter ? attached || (rest.shift() ?? '') : '';
    if (letter === 'I') call.loadPath.push(...value.split(':').filter(Boolean));
    else if (letter === 'r') call.requires.push(value);
    else if (letter === 'e') code.push(value);
    else if (letter === 'E') call.flags.push(`-E${value}`);
    else if (/^-w./.test(word)) rest.unshift('-w', `-${word.slice(2)}`);
    else if (FLAG.test(word)) call.flags.push(word);
    else if (word !== '-S' || rest[0] !== 'rspec') call.refused ??= word.split('=')[0];
  }
  return line;
}
