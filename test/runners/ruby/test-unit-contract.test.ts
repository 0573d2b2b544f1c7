import { LOADER, rubyContract } from './dialect.ts';

let classes = 0;
const methods = (tests) =>
  tests
    .map(([name, body], index) => `def test_${index}_${name.replaceAll(' ', '_')}\n${body}\nend`)
    .join('\n');

rubyContract({
  runner: 'test-unit',
  folder: 'test',
  suffix: 'test',
  helper: 'test/test_helper.rb',
  native: LOADER,
  afterSuite: (body) => `require 'test/unit'\nTest::Unit.at_exit { ${body} }`,
  source: (tests) =>
    `require 'test_helper'\nrequire 'test/unit'\nclass Tests${++classes} < Test::Unit::TestCase\n${methods(tests)}\nend`,
});
