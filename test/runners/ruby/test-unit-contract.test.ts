import { runnerContract } from '../contract.ts';
import { ruby } from './dialect.ts';

// Every file reopens one class and redefines its methods, which is the hardest case to keep apart.
const methods = (tests) =>
  tests
    .map(([name, body], index) => `def test_${index}_${name.replaceAll(' ', '_')}\n${body}\nend`)
    .join('\n');

runnerContract(
  ruby({
    runner: 'test-unit',
    folder: 'test',
    suffix: 'test',
    helper: 'test/test_helper.rb',
    source: (tests) =>
      `require 'test_helper'\nrequire 'test/unit'\nclass FileTests < Test::Unit::TestCase\n${methods(tests)}\nend`,
  }),
);
