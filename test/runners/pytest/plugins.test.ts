// Published plugins, on pytest 9.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';
import { assertAsNative, resultsOf } from '../as-native.ts';
import { currentPython, py } from './python.ts';

const python = currentPython();
const env = { GORGON_PYTHON: python };
const IN_ORDER = '[pytest]\naddopts = -p no:randomly\n';
const asNative = (t, passes, files, more) =>
  assertAsNative(t, {
    files: { 'pytest.ini': IN_ORDER, ...files },
    native: [python, '-m', 'pytest'],
    env,
    passes,
    ...more,
  });

test('pytest-dependency skips no test whose prerequisite is in another file', async (t) => {
  const marked = (options, body) => py`
    import pytest, time

    @pytest.mark.dependency(scope='session', ${options})
    def test_step():
        ${body}`;
  const files = {
    'test_1.py': marked(`name='upload'`, 'time.sleep(0.3)'),
    'test_2.py': marked(`name='scan', depends=['upload']`, 'pass'),
    'test_3.py': marked(`depends=['scan']`, `assert 'virus' == 'clean'`),
  };
  const check = (run) =>
    assert.deepEqual(resultsOf(run), ['test_step failed', 'test_step passed', 'test_step passed']);
  await asNative(t, false, files, { check });
});

test('pytest-order keeps a last test last', async (t) => {
  const files = {
    'state.py': 'closed = False\n',
    'test_a.py': `import pytest, state\n@pytest.mark.order('last')\ndef test_closes(): state.closed = True\ndef test_open(): assert not state.closed\n`,
    ...Object.fromEntries(
      ['b', 'c', 'd'].map((name) => [
        `test_${name}.py`,
        'import state\ndef test_open(): assert not state.closed\n',
      ]),
    ),
  };
  await asNative(t, true, files);
});

test('pytest-benchmark starts where warnings are errors', async (t) => {
  await asNative(t, true, {
    'pytest.ini': `${IN_ORDER}filterwarnings = error\n`,
    'test_a.py': 'def test_sum(benchmark): assert benchmark.pedantic(sum, [[1, 2]]) == 3\n',
    'test_b.py': 'def test_plain(): pass\n',
  });
});

test("a failure shows pytest-randomly's seed and a subtest's label, and its command has the seed", async (t) => {
  const app = project(t, {
    'pytest.ini': '',
    'test_a.py': py`
      import random

      def test_sizes(subtests):
          with subtests.test('too wide', size=3):
              raise Exception(f'drew {random.random()}')`,
    'test_b.py': 'def test_plain(): pass\n',
  });
  const run = await app.start(['--workers', '2'], { env });
  const { attempts, reproduce, tests } = run.file('test_a.py');

  assertExit(run, 1);
  assert.match(run.output, new RegExp(`FAIL +test_a.py.* seed ${attempts[0].seed}\\n`));
  assert.match(run.output, /too wide.*size=3/);
  const alone = await app.run(['sh', '-c', reproduce]);
  assert.ok(alone.output.includes(/drew 0\.\d+/.exec(tests[0].message)[0]), alone.output);
});

test('the files of an xdist_group share one worker, while the others are spread', async (t) => {
  const marked = (mark) => py`
    import pytest, time

    ${mark}
    def test_it():
        time.sleep(0.2)`;
  const names = ['1', '2', '3', '4', '5', '6'].map((n) => `test_${n}.py`);
  const grouped = names.filter((_, at) => at % 2 === 0);
  const files = names.map((name) => [
    name,
    marked(grouped.includes(name) ? `@pytest.mark.xdist_group('db')` : ''),
  ]);
  const p = project(t, { ...Object.fromEntries(files), 'pytest.ini': IN_ORDER, 'gorgon.json': { env } });
  const run = await p.start(['--workers', '3']);
  const workersOf = (paths) => new Set(paths.map((path) => run.file(path).attempts[0].worker));

  assertExit(run, 0);
  assert.equal(workersOf(grouped).size, 1);
  assert.ok(workersOf(names).size > 1);
});
