import { SYSTEM_PYTHON } from '../../scripts/system-packages.js';

// Real suites that ship inside published packages. Each entry says how to make its package a project.
//   source           which of the ways in lay-out.js fetches it, and what that needs
//   framework        which of the native CLIs in native.js is its reference
//   args, files      the framework's arguments; globs, for a framework that does not find its own files
//   env              variables for Gorgon's runs
//   devDependencies  replace the package's own, which hold linters and build tools too
//   script           a Ruby suite's own way to run all of its tests
//   isLong           it takes 20 s or more, and its runner's inputs are exact; the cache is timed on these
//   racy             tests that pass or fail by chance under the native CLI too; they only have to run
//   write, link      files and symbolic links to add
//   remove           globs to delete; with `containing`, only the files that hold that text
export const SUITES = [
  {
    name: 'find-my-way',
    source: { from: 'npm', version: '9.3.0' },
    framework: 'node',
    files: ['test/**/*.test.js'],
    devDependencies: { proxyquire: '2.1.3', rfdc: '1.4.1' },
  },
  {
    name: 'fastify',
    source: { from: 'npm', version: '5.6.1' },
    framework: 'node',
    isLong: true,
    files: ['test/**/*.test.js', 'test/**/*.test.mjs'],
    dependencies: { 'light-my-request': '6.6.0' },
    devDependencies: {
      '@sinonjs/fake-timers': '11.2.2',
      ajv: '8.17.1',
      'ajv-errors': '3.0.0',
      'ajv-formats': '3.0.1',
      'ajv-i18n': '4.2.0',
      'ajv-merge-patch': '5.0.1',
      'fast-json-body': '1.1.0',
      'fastify-plugin': '5.0.1',
      'fluent-json-schema': '6.0.0',
      h2url: '0.2.0',
      'http-errors': '2.0.0',
      joi: '17.13.3',
      JSONStream: '1.3.5',
      'node-forge': '1.3.1',
      proxyquire: '2.1.3',
      split2: '4.2.0',
      undici: '7.16.0',
      vary: '1.1.2',
      yup: '1.7.0',
    },
    // It checks generated code with the package's linter.
    remove: { globs: ['test/build/error-serializer.test.js'] },
  },
  {
    name: 'zod',
    source: { from: 'npm', version: '4.1.12' },
    framework: 'vitest',
    isLong: true,
    devDependencies: {
      '@seriousme/openapi-schema-validator': '2.5.0',
      '@standard-schema/spec': '1.0.0',
      '@vitest/coverage-v8': '3.2.4',
      '@web-std/file': '3.0.3',
      recheck: '4.5.0',
      vitest: '3.2.4',
    },
    write: {
      'vitest.config.js': "export default { test: { include: ['src/**/*.test.ts'] } };\n",
      // Without one, Vite would climb to Gorgon's own.
      'tsconfig.json': '{}\n',
    },
  },
  {
    name: 'eslint-plugin-jsx-a11y',
    source: { from: 'npm', version: '6.8.0' },
    framework: 'jest',
    isLong: true,
    devDependencies: {
      '@babel/core': '7.28.4',
      '@babel/eslint-parser': '7.28.4',
      '@babel/plugin-transform-flow-strip-types': '7.27.1',
      'babel-plugin-add-module-exports': '1.0.4',
      'babel-preset-airbnb': '5.0.0',
      eslint: '8.57.1',
      estraverse: '5.3.0',
      jest: '29.7.0',
      'object.assign': '4.1.7',
      semver: '6.3.1',
      'to-ast': '1.0.0',
    },
    // The tests import src/, which is published only in its compiled form.
    link: { src: 'lib' },
  },
  {
    name: 'mathjs',
    source: { from: 'npm', version: '3.20.2' },
    framework: 'mocha',
    args: ['test', '--recursive'],
    devDependencies: { mocha: '10.8.2', underscore: '1.8.3' },
    // The package's own CLI reads two scripts at once, and prints whichever ends first.
    racy: ['evaluate expression should interpret scripts'],
    // The tools/ folder is not published.
    remove: { globs: ['test/**/*.js'], containing: 'tools/' },
  },
  {
    name: 'networkx',
    source: { from: 'debian-python', package: 'python3-networkx', version: '2.8.8' },
    framework: 'pytest',
    env: { GORGON_PYTHON: SYSTEM_PYTHON },
    write: { 'pytest.ini': '[pytest]\ntestpaths = networkx\n' },
  },
  {
    name: 'rss',
    source: {
      from: 'debian-ruby',
      package: 'libruby3.1',
      folder: 'usr/lib/ruby/gems/*/gems/rss-0.2.9',
      version: '0.2.9',
    },
    framework: 'test-unit',
    files: ['test/test_*.rb'],
    args: ['-r', 'test-unit', '-r', 'rss-testcase'],
    script: 'test/run-test.rb',
    // It names a gemspec that the package leaves out.
    remove: { globs: ['Gemfile'] },
  },
  {
    name: 'minitest',
    source: {
      from: 'debian-ruby',
      package: 'libruby3.1',
      folder: 'usr/lib/ruby/gems/*/gems/minitest-5.15.0',
      version: '5.15.0',
    },
    framework: 'minitest',
    files: ['test/minitest/test_*.rb'],
  },
  {
    name: 'grpc',
    source: {
      from: 'debian-ruby',
      package: 'ruby-grpc',
      folder: 'usr/lib/*/rubygems-integration/*/gems/grpc-1.51.1/src/ruby',
      version: '1.51.1',
      needs: ['ruby-grpc', 'ruby-logging', 'ruby-simplecov'],
    },
    framework: 'rspec',
    // The installed library has its native half. The specs that open channels or run protoc are left out.
    remove: {
      globs: [
        'lib/**',
        'spec/pb/**',
        'spec/{call,channel*,client*,debug_message,google_rpc_status_utils,server,user_agent}_spec.rb',
        'spec/generic/{active_call,client_*,rpc_server,server_interceptors,service}_spec.rb',
      ],
    },
  },
];
