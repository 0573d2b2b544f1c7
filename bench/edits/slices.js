// Parts of the real suites that are green and quick, with the files that an edit may strike.
//   tests      globs of the test files that run
//   sources    code that some of them reach
//   fixtures   other files that some of them read
//   configs    each a map of files to write
//   share      its percentage of all edits
const THROWS = "throw new Error('seeded');\n";
const RAISES = "raise 'seeded'\n";

export const SLICES = [
  {
    name: 'find-my-way',
    share: 24,
    tests: ['test/{constraint*,pretty-print*,host-storage,null-object,regex,store,querystring}.test.js'],
    sources: ['index.js', 'lib/**/*.js'],
    configs: [
      { 'lib/package.json': '{ "type": "module" }' },
      { 'test/package.json': '{ "type": "module" }' },
    ],
  },
  {
    name: 'zod',
    share: 10,
    tests: ['src/v3/tests/{enum,map}.test.ts', 'src/v4/{classic,mini}/tests/number.test.ts'],
    // The tests import the package's compiled files.
    sources: [
      'v3/{types,external,ZodError,helpers/util}.js',
      'v4/{classic,mini,core}/{schemas,checks,parse}.js',
    ],
    configs: [
      { 'tsconfig.json': '{ "extends": "./absent.json" }' },
      { 'src/v3/tsconfig.json': '{ "extends": "./absent.json" }' },
      {
        'vitest.config.ts': "export default { test: { setupFiles: ['./set-up.js'] } };",
        'set-up.js': THROWS,
      },
    ],
  },
  {
    name: 'eslint-plugin-jsx-a11y',
    share: 12,
    tests: [
      '__tests__/src/util/{getTabIndex,getSuggestion,schemas,isDisabledElement,getElementType}-test.js',
    ],
    sources: [
      'lib/util/{getTabIndex,getSuggestion,schemas,isDisabledElement,getElementType}.js',
      '__mocks__/{Identifier,JSXAttribute,JSXElement}Mock.js',
    ],
    fixtures: ['.babelrc'],
    configs: [
      { '__mocks__/.babelrc': '{ "plugins": ["absent"] }' },
      { 'babel.config.json': '{ "plugins": ["absent"] }' },
      { '__tests__/__mocks__/damerau-levenshtein.js': THROWS },
    ],
  },
  {
    name: 'mathjs',
    share: 16,
    tests: [
      'test/utils/{array,number,object,string}.test.js',
      'test/function/special/*.js',
      'test/error/*.js',
    ],
    sources: ['lib/utils/{array,number,object,string}.js', 'lib/error/*.js', 'lib/function/special/*.js'],
    fixtures: ['test/function/special/*.json'],
    configs: [{ '.mocharc.json': '{ "require": "./set-up.js" }', 'set-up.js': THROWS }],
  },
  {
    name: 'networkx',
    share: 12,
    tests: [
      'networkx/algorithms/isomorphism/tests/test_{isomorphism,isomorphvf2,match_helpers,vf2userfunc}.py',
    ],
    sources: ['networkx/algorithms/isomorphism/{isomorph*,matchhelpers,vf2userfunc}.py'],
    fixtures: ['networkx/algorithms/isomorphism/tests/*99'],
    configs: [
      { 'networkx/algorithms/conftest.py': 'import pytest\n@pytest.fixture(autouse=True)\ndef f(): 1 / 0\n' },
      { 'pytest.ini': '[pytest]\nusefixtures = absent\n' },
    ],
  },
  {
    name: 'rss',
    share: 16,
    tests: ['test/test_{1.0,2.0,content,image,maker_image,parser,slash,xml-stylesheet}.rb'],
    sources: ['lib/rss/{1.0,2.0,content,image,parser,slash,utils,xml-stylesheet,maker/image}.rb'],
    configs: [{ 'test/rss-assertions.rb': RAISES }],
  },
  {
    name: 'grpc',
    share: 10,
    tests: ['spec/{server_credentials,errors,time_consts}_spec.rb', 'spec/generic/rpc_desc_spec.rb'],
    sources: ['spec/spec_helper.rb'],
    fixtures: ['spec/testdata/{ca.pem,server1.*}'],
    configs: [{ '.rspec': '--require ./set_up', 'set_up.rb': RAISES }],
  },
];
