import { runnerContract } from '../contract.ts';
import { examples, ruby } from './dialect.ts';

runnerContract(
  ruby({
    runner: 'minitest',
    folder: 'test',
    suffix: 'test',
    helper: 'test/test_helper.rb',
    source: (tests) =>
      `require 'test_helper'\nrequire 'minitest/autorun'\ndescribe 'a file' do\n${examples(tests)}\nend`,
  }),
);
