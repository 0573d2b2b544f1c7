import { runnerContract } from '../contract.ts';
import { examples, ruby } from './dialect.ts';

runnerContract(
  ruby({
    runner: 'rspec',
    folder: 'spec',
    suffix: 'spec',
    helper: 'spec/spec_helper.rb',
    files: { '.rspec': '--require spec_helper' },
    source: (tests) => `RSpec.describe 'a file' do\n${examples(tests)}\nend`,
  }),
);
