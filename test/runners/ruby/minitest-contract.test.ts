import { examples, LOADER, rubyContract } from './dialect.ts';

rubyContract({
  runner: 'minitest',
  folder: 'test',
  suffix: 'test',
  helper: 'test/test_helper.rb',
  native: LOADER,
  afterSuite: (body) => `require 'minitest/autorun'\nMinitest.after_run { ${body} }`,
  source: (tests) =>
    `require 'test_helper'\nrequire 'minitest/autorun'\ndescribe 'a file' do\n${examples(tests)}\nend`,
});
