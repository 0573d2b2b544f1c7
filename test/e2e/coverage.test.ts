import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { laterNode } from '../../scripts/later-nodes.js';
import { cluster } from '../support/cluster.ts';
import { meeting } from '../support/meeting.ts';
import { assertExit, project, signal, tempFolder, until } from '../support/project.ts';
import { onlyInAll } from '../support/tier.ts';

const SIGN = `function sign(n) {
  if (n > 0) {
    return 'plus';
  }
  return n < 0 ? 'minus' : 'zero';
}
function unused() {
  return 1;
}
`;
const sources = (exported) => ({
  'src/sign.js': SIGN + exported('sign'),
  'src/untested.js': `function never(a) {\n  return a || 1;\n}\n${exported('never')}`,
});
const commonJs = sources((name) => `module.exports = { ${name} };\n`);
const modules = sources((name) => `export { ${name} };\n`);

/** Each file takes one way through `sign`, and on listeners the two run at once, so on different ones. */
function twoFiles(t, head, ending = 'js') {
  const meet = meeting(t, 2);
  return {
    [`test/plus.test.${ending}`]: `${head}\nit('plus', async () => { ${meet}; sign(1); }, 90000);`,
    [`test/minus.test.${ending}`]: `${head}\nit('minus', async () => { ${meet}; sign(-1); }, 90000);`,
  };
}

/** Their names differ in length, as their workspaces' paths then do. */
async function twoListeners(t, node) {
  const pool = cluster(t);
  await pool.listeners(['a', 'a-much-longer-name-than-the-other-has'], { node });
  return pool;
}

const gorgon = { job: { install: false } };

function takeSummary(app, folder = 'coverage') {
  const summary = JSON.parse(app.read(`${folder}/coverage-summary.json`));
  fs.rmSync(join(app.dir, folder), { recursive: true });
  return summary;
}

async function assertAsNative(
  app,
  pool,
  { native, flags = [], folder, exitCode = 0, node = process.execPath },
) {
  assertExit(await app.run([node, ...native]), exitCode);
  const expected = takeSummary(app, folder);
  assert.equal(expected[join(app.dir, 'src/untested.js')].lines.covered, 0);
  const run = await app.start([...pool.flags, ...flags]);
  assertExit(run, exitCode);
  assert.equal(new Set(run.report.files.map((file) => file.attempts[0].listener)).size, 2);
  assert.deepEqual(takeSummary(app, folder), expected);
  return run;
}

test("Jest's coverage from two listeners is its own, and meets a threshold that no file meets alone", async (t) => {
  const pool = await twoListeners(t);
  const jest = {
    collectCoverageFrom: ['src/**'],
    coverageDirectory: 'reports',
    coverageReporters: ['json-summary', 'text'],
    coverageThreshold: { './src/sign.js': { branches: 75 } },
  };
  const files = twoFiles(t, "const { sign } = require('../src/sign.js');");
  const app = project(
    t,
    { ...commonJs, ...files, 'package.json': { jest }, 'gorgon.json': gorgon },
    { framework: 'jest-30' },
  );
  const native = ['node_modules/.bin/jest', '--coverage', '-i'];
  const run = await assertAsNative(app, pool, { native, flags: ['--coverage'], folder: 'reports' });
  assert.match(run.output, /untested\.js +\| +0 /);

  const alone = await app.start(['--local', '--coverage', 'test/plus.test.js']);
  assertExit(alone, 1);
  assert.match(alone.output, /threshold.*75%/);
  assert.equal(alone.report.totals.files.passed, 1);
});

test("Jest's v8 coverage, turned on by its config, survives a transform that writes paths into the code", async (t) => {
  const pool = await twoListeners(t);
  const jest = {
    collectCoverage: true,
    coverageProvider: 'v8',
    collectCoverageFrom: ['src/**'],
    coverageReporters: ['json-summary'],
    coverageThreshold: { global: { lines: 100 } },
    transform: { '\\.js$': ['babel-jest', { plugins: ['./stamp.cjs'] }] },
  };
  const stamp = `module.exports = ({ template }) => ({ visitor: { Program(path, { filename }) {
    path.unshiftContainer('body', template.ast('var _file = ' + JSON.stringify(filename)));
  } } });`;
  const files = twoFiles(t, "const { sign } = require('../src/sign.js');");
  const config = { 'package.json': { jest }, 'stamp.cjs': stamp, 'gorgon.json': gorgon };
  const app = project(t, { ...commonJs, ...files, ...config }, { framework: 'jest-29' });
  const run = await assertAsNative(app, pool, { native: ['node_modules/.bin/jest', '-i'], exitCode: 1 });
  assert.match(run.output, /"global" coverage threshold for lines \(100%\) not met/);
});

for (const [framework, provider, pool, exitCode, node] of [
  ['vitest-4', 'v8', 'threads', 1],
  ['vitest-4', 'istanbul', 'forks', 0],
  ...onlyInAll(
    ['vitest-3', 'v8', 'forks', 0],
    ['vitest-3', 'istanbul', 'threads', 1],
    ['vitest-5', 'v8', 'forks', 1, laterNode(24)],
  ),
]) {
  test(`${framework}'s ${provider} coverage from two listeners is its own, with ${pool}`, async (t) => {
    const coverage = {
      provider,
      include: ['src/**'],
      reporter: ['json-summary'],
      thresholds: { 'src/sign.js': { lines: exitCode ? 100 : 70 } },
    };
    const config = `export default {
      plugins: [{ name: 'stamp', transform: (code, id) =>
        id.endsWith('sign.js') ? { code: code.replace('// stamp', 'void ' + JSON.stringify(id)), map: null } : null }],
      test: ${JSON.stringify({ globals: true, pool, coverage })},
    };`;
    const files = {
      ...modules,
      'src/sign.js': `// stamp\n${modules['src/sign.js']}`,
      ...twoFiles(t, "import { sign } from '../src/sign.js';"),
      'package.json': { type: 'module', scripts: { test: 'vitest run --coverage' } },
      'vitest.config.js': config,
      'gorgon.json': gorgon,
    };
    const app = project(t, files, { framework, node });
    const native = ['node_modules/.bin/vitest', 'run', '--coverage'];
    const run = await assertAsNative(app, await twoListeners(t, node), { native, exitCode, node });
    assert.equal(/does not meet "src\/sign.js" threshold/.test(run.output), exitCode === 1);
  });
}

const C8 = ['--all', '--src', 'src', '-r', 'json-summary', '--check-coverage', '--lines'];

test('a c8 mocha script is taken whole, and TypeScript is covered as c8 covers it', async (t) => {
  const words = [...C8, '50', 'mocha', '-r', 'tsx/cjs', '-t', '0', 'test/*.js'];
  const files = {
    'src/sign.ts': modules['src/sign.js'],
    'src/untested.js': commonJs['src/untested.js'],
    ...twoFiles(t, "const { sign } = require('../src/sign.ts');"),
    'package.json': { scripts: { test: `c8 ${words.join(' ')}` } },
    'gorgon.json': gorgon,
  };
  const app = project(t, files, { framework: 'mocha-12' });
  const native = ['node_modules/.bin/c8', ...words.with(words.indexOf('mocha'), 'node_modules/.bin/mocha')];
  const run = await assertAsNative(app, await twoListeners(t), { native });
  assert.doesNotMatch(run.output, /Left out/);
});

test("c8's config and thresholds hold for node:test", async (t) => {
  const c8 = { all: true, src: 'src', reporter: ['json-summary'], 'check-coverage': true, lines: 100 };
  const files = {
    ...commonJs,
    ...twoFiles(
      t,
      "const { sign } = require('../src/sign.js');\nconst it = (name, body) => require('node:test')(name, body);",
    ),
    'package.json': { scripts: { test: 'node --test' }, c8 },
    'gorgon.json': gorgon,
  };
  const app = project(t, files, { framework: 'mocha-12' });
  const native = ['node_modules/.bin/c8', process.execPath, '--test'];
  const run = await assertAsNative(app, await twoListeners(t), {
    native,
    flags: ['--coverage'],
    exitCode: 1,
  });
  assert.match(run.output, /Coverage for lines \([\d.]+%\) does not meet global threshold/);
});

test('only the attempt that gave the verdict counts, and a part is never judged', async (t) => {
  const mark = JSON.stringify(join(tempFolder(t), 'tried'));
  const files = {
    ...commonJs,
    'test/flaky.js': `const fs = require('node:fs');
      const { sign } = require('../src/sign.js');
      it('is flaky', () => {
        if (fs.existsSync(${mark})) return sign(-1);
        fs.writeFileSync(${mark}, '');
        throw new Error(sign(1));
      });`,
    'package.json': { scripts: { test: 'c8 -r lcovonly --check-coverage --lines 50 mocha' } },
  };
  const app = project(t, files, { framework: 'mocha-12' });
  assertExit(await app.start(['--retries', '1']), 0);
  assert.match(app.read('coverage/lcov.info'), /^DA:3,0\nDA:4,0\nDA:5,1$/m);

  app.write({
    'test/dies.js': "it('dies', () => process.kill(process.pid, 'SIGKILL'));",
    'package.json': { scripts: { test: 'c8 -r lcovonly --100 mocha' } },
  });
  const run = await app.start();
  assertExit(run, 1);
  assert.match(
    run.output,
    /Coverage is incomplete, so c8's report and thresholds do not count: 1 file did not run to the end/,
  );
  assert.deepEqual(run.report.problems, []);
});

test('a missing coverage tool is named before any test runs', async (t) => {
  const app = project(t, { 'a.test.js': "require('node:test')('a', () => {});", 'package.json': {} });
  const run = await app.start(['--runner', 'node', '--coverage']);
  assertExit(run, 3);
  assert.match(run.output, /c8 is not installed[^]*npm install --save-dev c8/);
});

test('a listener that dies takes none of its coverage with it, and no file counts twice', async (t) => {
  const marks = tempFolder(t);
  const body = (n) => `const fs = require('node:fs');
    require('node:test')('signs', async () => {
      require('../src/sign.js').sign(${n});
      const seen = ${JSON.stringify(marks)} + '/' + process.env.GORGON_LISTENER;
      const second = fs.existsSync(seen);
      fs.writeFileSync(seen + (second ? '-again' : ''), '');
      if (second) await new Promise(() => setInterval(() => {}, 1000));
    });`;
  const app = project(
    t,
    {
      ...commonJs,
      'test/plus.js': body(1),
      'test/minus.js': body(-1),
      'package.json': { scripts: { test: 'c8 -r lcovonly node --test' } },
      'gorgon.json': gorgon,
    },
    { framework: 'mocha-12' },
  );
  const pool = cluster(t);
  const doomed = await pool.listener('doomed');
  const running = app.begin(pool.flags);
  await until(() => fs.existsSync(join(marks, 'doomed-again')), 'its second file');
  await pool.listener('heir');
  for (const pid of [doomed.pid, await doomed.manager()]) signal(pid, 'SIGKILL');
  assertExit(await running.finished, 0);
  assert.match(app.read('coverage/lcov.info'), /^FNDA:2,sign$[^]*^DA:2,2\nDA:3,1$/m);
});
