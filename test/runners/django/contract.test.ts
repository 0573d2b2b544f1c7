import { runnerContract } from '../contract.ts';
import { CONFIG, currentPython, PYTHON } from '../pytest/python.ts';
import { unittestDialect } from '../python/dialect.ts';
import { RUNS_ALL } from '../../support/tier.ts';
import { MANAGE } from './site.ts';

const dialect = {
  ...unittestDialect('django.test', 'SimpleTestCase'),
  label: 'Django',
  files: { 'manage.py': MANAGE, 'settings.py': `SECRET_KEY = 'test'`, 'tests/__init__.py': '' },
  config: { ...CONFIG, runner: 'django' },
  // The contract adds paths, and Django takes none.
  native: ['sh', '-c', `${PYTHON} manage.py test`],
};

runnerContract({ ...dialect, brief: !RUNS_ALL });
runnerContract({
  ...dialect,
  label: 'current Django',
  brief: true,
  config: { env: { GORGON_PYTHON: currentPython() } },
});
