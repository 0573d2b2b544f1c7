import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { assertAsNative, resultsOf } from '../as-native.ts';

const framework = 'react-scripts';
const NATIVE = ['node_modules/.bin/react-scripts', 'test', '--watchAll=false'];

const FILES = {
  'package.json': { name: 'app' },
  'src/setupTests.js': `global.IS_SET_UP = true;`,
  'src/App.css': 'p { color: red; }',
  'src/App.js': `import './App.css';\nexport default function App() { return <p>Hello</p>; }`,
  'src/App.test.js': `import { render, screen } from '@testing-library/react';
    import App from './App';
    test('renders', () => { render(<App />); screen.getByText('Hello'); expect(global.IS_SET_UP).toBe(true); });`,
  'src/sum.test.js': `test('adds', () => expect(1 + 1).toBe(2)); test.todo('carries');`,
};

/** Gives the project the arguments with which react-scripts calls Jest, less the project's own path. */
async function configure(app, flags = []) {
  const spy = `require('jest'); require.cache[require.resolve('jest')].exports = { run: (args) => console.log(JSON.stringify(args)) };
    require('react-scripts/scripts/test');`;
  const { stdout } = await app.run([process.execPath, '-e', spy, 'test', ...flags]);
  const args = JSON.parse(stdout).map((word) => word.replace(`,"rootDir":"${app.dir}"`, ''));
  app.write({ 'gorgon.json': { runner: 'jest', args, retries: 0, job: { install: false } } });
}

test('Jest 27 stays warm with the arguments of react-scripts, and runs every file for --watch', async (t) => {
  await assertAsNative(t, {
    files: FILES,
    framework,
    native: NATIVE,
    passes: true,
    workers: [2],
    prepare: (app) => configure(app, ['--watch']),
    check(run) {
      assert.deepEqual(resultsOf(run), ['adds passed', 'carries skipped', 'renders passed']);
      assert.doesNotMatch(run.output, /cannot keep|no effect/);
    },
  });
});

test('its coverage thresholds are judged, and a failure shows the react-scripts command', async (t) => {
  const jest = { coverageThreshold: { global: { statements: 100 } } };
  const files = { ...FILES, 'package.json': { name: 'app', jest }, 'src/unused.js': 'console.log(1);' };
  const app = project(t, files, { framework });
  await configure(app, ['--watchAll=false', '--coverage']);
  const [run, native] = [await app.start(), await app.run([...NATIVE, '--coverage'])];
  const missed = /threshold for statements \(100%\) not met: [\d.]+%/.exec(native.output)[0];
  assertExit(run, 1);
  assert.ok(run.output.includes(missed), run.output);

  app.write({ 'src/sum.test.js': `test('adds', () => expect(1 + 1).toBe(3));` });
  const { reproduce } = (await app.start(['src/sum.test.js'])).file('src/sum.test.js');
  assert.equal(
    reproduce,
    'npx react-scripts test --watchAll=false --env jsdom --runTestsByPath src/sum.test.js',
  );
});
