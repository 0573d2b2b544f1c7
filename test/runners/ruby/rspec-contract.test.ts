import { examples, rubyContract } from './dialect.ts';

rubyContract({
  runner: 'rspec',
  folder: 'spec',
  suffix: 'spec',
  helper: 'spec/spec_helper.rb',
  files: { '.rspec': '--require spec_helper' },
  native: ['rspec'],
  afterSuite: (body) => `RSpec.configure { |config| config.after(:suite) { ${body} } }`,
  source: (tests) => `RSpec.describe 'a file' do\n${examples(tests)}\nend`,
});
