// Projects with tests in several languages.
import assert from 'node:assert/strict';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { assertAsNative, resultsOf } from '../runners/as-native.ts';
import { site, testFile } from '../runners/django/site.ts';
import { PYTHON } from '../runners/pytest/python.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';
import { logged, manifest, pathsOf } from './projects.ts';

const env = { GORGON_PYTHON: PYTHON };
const DJANGO = {
  ...site(`{'default': {'ENGINE': 'django.db.backends.sqlite3', 'NAME': 'real.db'}}`),
  'library/tests.py': testFile(['One', 'TestCase', 'pass', 'assert False']),
};

for (const folder of ['.', 'frontend']) {
  test(`a Django app runs its own tests and those of its package in ${folder}`, (t) =>
    assertAsNative(t, {
      files: {
        ...DJANGO,
        [`${folder}/package.json`]: { scripts: { test: 'node --test' } },
        [`${folder}/a.test.js`]: logged('a'),
      },
      native: ['sh', '-c', `npm test --prefix ${folder} && ${PYTHON} manage.py test`],
      env,
      workers: [2],
      passes: false,
      check: ({ report }) =>
        assert.deepEqual([report.totals.files.passed, report.totals.files.failed], [1, 1]),
    }));
}

test('init names no runner for such a project, and --runner names what it leaves out', async (t) => {
  const app = project(t, { ...DJANGO, ...manifest('node --test'), 'a.test.js': logged('a') });
  assert.match((await app.gorgon(['init'], { env })).output, /for node and django/);
  assert.equal(JSON.parse(app.read('gorgon.json')).runner, undefined);
  const run = await app.start(['--runner', 'node'], { env });
  assertExit(run, 0);
  assert.match(run.output, /Unrun +the project's django tests: did not run\n +--runner django/);
});

test('a Python project below a package.json is found from inside it', async (t) => {
  const pool = cluster(t);
  await pool.listener('box', { env });
  const app = project(t, {
    '.git/HEAD': '',
    'package.json': { name: 'x' },
    'backend/pytest.ini': '[pytest]',
    'backend/tests/test_b.py': 'def test_b(): pass',
  });
  for (const [cwd, flags] of Object.entries({ backend: [], 'backend/tests': pool.flags })) {
    const run = await app.start(flags, { cwd, env });
    assertExit(run, 0);
    assert.deepEqual(pathsOf(run), ['tests/test_b.py']);
  }
});

test("a script's call of pytest is taken over, and its tests run once", (t) =>
  assertAsNative(t, {
    files: {
      ...manifest('node --test && MODE=strict python3 -m pytest -k kept'),
      'a.test.js': logged('a'),
      'pytest.ini': '[pytest]',
      'test_b.py': `import os\ndef test_kept(): assert os.environ['MODE'] == 'strict'\ndef test_other(): assert False`,
    },
    native: ['npm', 'test'],
    env: { ...env, PATH: [dirname(process.execPath), dirname(PYTHON), process.env.PATH].join(':') },
    workers: [2],
    passes: true,
    check: (run) => assert.deepEqual(resultsOf(run), ['a passed', 'test_kept passed']),
  }));
