// What the three Ruby frameworks' generated suites share.
import { currentRubyEnv } from '../ruby/dialect.ts';

export const act = ({ does, flag }, skip = 'skip') =>
  ({
    pass: 'nil',
    fail: `raise 'fails'`,
    skip,
    set: `$${flag} = true`,
    clear: `$${flag} = false`,
    needs: `raise 'needs ${flag}' unless $${flag}`,
    forbids: `raise 'forbids ${flag}' if $${flag}`,
  })[does];

export function handlerOf(handler) {
  if (!handler) return '';
  const end = { exit: 'exit 4', raise: `raise 'at exit'`, code: `abort 'at exit'` }[handler.how];
  return `at_exit { ${end} if $${handler.flag} }`;
}

export const bodyOf = ({ name, handler, action }, skip) =>
  `File.write('order', '${name} ', mode: 'a')\n${handlerOf(handler)}\n${act(action, skip)}`;

/** `declare` gives one test's source. */
export const testsOf = ({ tests, lastNeeds }, declare) =>
  tests.map((own) =>
    lastNeeds && own === tests.at(-1) ? `if $${lastNeeds}\n${declare(own)}\nend` : declare(own),
  );

export const brokenAt = (path, { how }) => ({ [path]: how === 'syntax' ? 'not ( ruby' : `raise 'no'` });

export const envFor = (seed) => (seed % 2 ? currentRubyEnv() : {});

/** As Rake's test task loads the files. */
export const loadAll = (...args) => [
  'ruby',
  '-Itest',
  '-e',
  `Dir['test/*_test.rb'].sort.each { |file| require File.expand_path(file) }`,
  '--',
  ...args,
];
