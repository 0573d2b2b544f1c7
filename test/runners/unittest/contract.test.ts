import { runnerContract } from '../contract.ts';
import { CONFIG, currentPython, PYTHON } from '../pytest/python.ts';
import { unittestDialect } from '../python/dialect.ts';

const dialect = {
  ...unittestDialect('unittest', 'TestCase'),
  label: 'unittest',
  files: { 'tests/__init__.py': '' },
  config: { ...CONFIG, runner: 'unittest' },
  native: [PYTHON, '-m', 'unittest'],
};

runnerContract(dialect);
runnerContract({
  ...dialect,
  label: 'current unittest',
  brief: true,
  config: { env: { GORGON_PYTHON: currentPython() } },
});
