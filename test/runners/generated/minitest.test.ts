import { compareGenerated } from './compare.ts';
import { act, bodyOf, brokenAt, envFor, handlerOf, loadAll, testsOf } from './ruby.ts';

const isGlobal = ({ scope }) => scope === 'all-each' || scope === 'suite';

function hookOf({ when, scope, action }) {
  if (scope === 'suite') return when === 'after' ? `Minitest.after_run { ${act(action)} }` : '';
  const method = when === 'before' ? 'before_setup' : 'after_teardown';
  const owner = scope === 'all-each' ? 'Minitest::Test.' : '';
  return `${owner}include(Module.new { define_method(:${method}) { super(); ${act(action)} } })`;
}

function fileOf(file) {
  // A test that is apart reopens a class that other files add to as well.
  const declare = (own) =>
    `class ${own.apart ? 'Shared' : file.name.toUpperCase()}Test < Minitest::Test\ndef test_${own.name}\n${bodyOf(own)}\nend\nend`;
  return [
    `require 'test_helper'`,
    file.onLoad ? act(file.onLoad) : '',
    handlerOf(file.handler),
    ...file.hooks.filter(isGlobal).map(hookOf),
    `class ${file.name.toUpperCase()}Test < Minitest::Test`,
    ...file.hooks.filter((hook) => !isGlobal(hook)).map(hookOf),
    'end',
    ...testsOf(file, declare),
  ].join('\n');
}

compareGenerated('minitest', [12, 13, 48, 154], ({ files, helper, broken }, seed) => {
  const focused = files.flatMap(({ tests }) => tests.filter(({ focus }) => focus).map(({ name }) => name));
  const args = ['--seed', String(seed), ...(focused.length > 0 ? ['-n', `/${focused.join('|')}/`] : [])];
  const helperLines = [`require 'minitest/autorun'`, ...helper.hooks.map(hookOf)];
  // Added before minitest's own, an exit handler runs after the tests. Added later, it runs before them.
  helperLines.splice(seed % 3 ? 0 : 1, 0, handlerOf(helper.handler));
  return {
    env: envFor(seed),
    args,
    files: {
      'gorgon.json': { runner: 'minitest' },
      'test/test_helper.rb': helperLines.join('\n'),
      ...Object.fromEntries(files.map((file) => [`test/${file.name}_test.rb`, fileOf(file)])),
    },
    broken: broken && brokenAt(`test/${broken.name}_test.rb`, broken),
    native: loadAll('-v', ...args),
    results: ({ stdout }) =>
      [...stdout.matchAll(/#(test_t\d\d) = [\d.]+ s = (.)/g)].map(([, name, mark]) => [
        name,
        { '.': 'passed', S: 'skipped' }[mark] ?? 'failed',
      ]),
  };
});
