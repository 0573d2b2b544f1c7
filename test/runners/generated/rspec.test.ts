import { compareGenerated } from './compare.ts';
import { act, bodyOf, brokenAt, envFor, handlerOf, testsOf } from './ruby.ts';

const isGlobal = ({ scope }) => scope === 'all-each' || scope === 'suite';

function hookOf(hook) {
  const scope = { each: 'example', 'all-each': 'example', group: 'context', suite: 'suite' }[hook.scope];
  const call = `${hook.when}(:${scope}) { ${act(hook.action)} }`;
  return isGlobal(hook) ? `RSpec.configure { |config| config.${call} }` : call;
}

function fileOf(file) {
  const declare = (own) => {
    const example = `${own.focus ? 'fit' : 'it'} '${own.name}' do\n${bodyOf(own)}\nend`;
    return own.apart ? `context('inner') do\n${example}\nend` : example;
  };
  return [
    file.onLoad ? act(file.onLoad) : '',
    handlerOf(file.handler),
    ...file.hooks.filter(isGlobal).map(hookOf),
    `RSpec.describe '${file.name}' do`,
    ...file.hooks.filter((hook) => !isGlobal(hook)).map(hookOf),
    ...testsOf(file, declare),
    'end',
  ].join('\n');
}

compareGenerated('RSpec', [], ({ files, helper, broken, shuffle }, seed) => ({
  env: envFor(seed),
  files: {
    '.rspec': `--require spec_helper${shuffle ? ` --seed ${shuffle}` : ''}`,
    'spec/spec_helper.rb': [
      'RSpec.configure { |config| config.filter_run_when_matching :focus }',
      ...helper.hooks.map(hookOf),
      handlerOf(helper.handler),
    ].join('\n'),
    ...Object.fromEntries(files.map((file) => [`spec/${file.name}_spec.rb`, fileOf(file)])),
  },
  broken: broken && brokenAt(`spec/${broken.name}_spec.rb`, broken),
  native: ['ruby', '-S', 'rspec', '--format', 'json', '--out', 'native.json'],
  results: (_run, app) =>
    JSON.parse(app.read('native.json')).examples.map(({ description, status }) => [
      description,
      status.replace('pending', 'skipped'),
    ]),
}));
