import { compareGenerated } from './compare.ts';
import { act, bodyOf, brokenAt, envFor, handlerOf, loadAll, testsOf } from './ruby.ts';

const isGlobal = ({ scope }) => scope === 'all-each' || scope === 'suite';

function hookOf({ when, scope, action }) {
  const [before, body] = [when === 'before', act(action)];
  if (scope === 'suite') return `Test::Unit.${before ? 'at_start' : 'at_exit'} { ${body} }`;
  if (scope === 'group') return `define_singleton_method(:${before ? 'startup' : 'shutdown'}) { ${body} }`;
  return `${scope === 'all-each' ? 'Test::Unit::TestCase.' : ''}${before ? 'setup' : 'teardown'} { ${body} }`;
}

function fileOf(file) {
  // A test that is apart reopens a class that other files add to as well.
  const declare = (own) =>
    `class ${own.apart ? 'Shared' : file.name.toUpperCase()}Test < Test::Unit::TestCase\ndef test_${own.name}\n${bodyOf(own, 'omit')}\nend\nend`;
  return [
    `require 'test_helper'`,
    file.onLoad ? act(file.onLoad) : '',
    handlerOf(file.handler),
    ...file.hooks.filter(isGlobal).map(hookOf),
    `class ${file.name.toUpperCase()}Test < Test::Unit::TestCase`,
    ...file.hooks.filter((hook) => !isGlobal(hook)).map(hookOf),
    'end',
    ...testsOf(file, declare),
  ].join('\n');
}

/** It notes each test's result. */
const RECORDER = `
  Test::Unit::TestCase.prepend(Module.new do
    def run(*)
      $omitted = false
      super
    ensure
      status = @internal_data.passed? ? ($omitted ? 'skipped' : 'passed') : 'failed' if @internal_data.start_time
      File.write('results', "#{method_name} #{status}\\n", mode: 'a') if status
    end

    def omit(*)
      $omitted = true
      super
    end
  end)`;

compareGenerated('test-unit', [7, 13], ({ files, helper, broken }, seed) => {
  const focused = files.flatMap(({ tests }) => tests.filter(({ focus }) => focus).map(({ name }) => name));
  const args = focused.length > 0 ? ['-n', `/${focused.join('|')}/`] : [];
  const helperLines = [`require 'test/unit'`, RECORDER, ...helper.hooks.map(hookOf)];
  // Added before test-unit's own, an exit handler runs after the tests. Added later, it runs before them.
  helperLines.splice(seed % 3 ? 0 : 1, 0, handlerOf(helper.handler));
  return {
    env: envFor(seed),
    args,
    files: {
      'gorgon.json': { runner: 'test-unit' },
      'test/test_helper.rb': helperLines.join('\n'),
      ...Object.fromEntries(files.map((file) => [`test/${file.name}_test.rb`, fileOf(file)])),
    },
    broken: broken && brokenAt(`test/${broken.name}_test.rb`, broken),
    native: loadAll(...args),
    results: (_run, app) =>
      (app.exists('results') ? app.read('results').trim().split('\n') : []).map((line) => line.split(' ')),
  };
});
