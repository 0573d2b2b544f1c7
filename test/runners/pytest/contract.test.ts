import { runnerContract } from '../contract.ts';
import { dying, IMPORTS, pythonDialect } from '../python/dialect.ts';
import { CONFIG, currentPython, PYTEST } from './python.ts';

const dialect = {
  ...pythonDialect,
  label: 'pytest',
  path: (stem) => `test/${stem}_test.py`,
  // A second function of one name would replace the first, so each has its number.
  source: (tests) =>
    [
      IMPORTS,
      ...tests.map(
        ([name, body], at) =>
          `def test_${at}_${name.replaceAll(' ', '_')}():\n${body.replaceAll(/^/gm, '    ')}`,
      ),
    ].join('\n'),
  files: { 'pytest.ini': '' },
  config: CONFIG,
  native: PYTEST,
  fatalSetup: `${IMPORTS}\nif 'GORGON_WORKER_ID' in os.environ: ${dying('set-up says no')}`,
  setupFile: (source) => ({ 'conftest.py': source }),
  around: (up, down) => ({
    'conftest.py': `${IMPORTS}, atexit, pytest
def pytest_collection_finish(session):
    ${up}
@pytest.fixture(scope='session', autouse=True)
def resource():
    yield
    ${down}`,
  }),
  endings: {
    'an exception': `raise Exception('cannot stop')`,
    'an exit': 'os._exit(1)',
    'an exit handler': 'atexit.register(os._exit, 7)',
    'a crash': 'os.abort()',
  },
};

runnerContract(dialect);
runnerContract({
  ...dialect,
  label: 'pytest 9',
  brief: true,
  config: { env: { GORGON_PYTHON: currentPython() } },
});
