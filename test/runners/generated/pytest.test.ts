import { currentPython, PYTHON } from '../pytest/python.ts';
import { compareGenerated } from './compare.ts';

const IMPORTS = 'import atexit, os, sys, pytest\nfrom state import flags';

const act = ({ does, flag }) =>
  ({
    pass: 'pass',
    fail: 'assert False',
    skip: `pytest.skip('not now')`,
    set: `flags.add('${flag}')`,
    clear: `flags.discard('${flag}')`,
    needs: `assert '${flag}' in flags`,
    forbids: `assert '${flag}' not in flags`,
  })[does];

function handlerOf(handler) {
  if (!handler) return 'pass';
  const end = { exit: 'os._exit(4)', raise: '1 / 0', code: 'sys.exit(5)' }[handler.how];
  return `atexit.register(lambda: '${handler.flag}' in flags and ${end})`;
}

function fixtureOf({ when, scope, action }, name) {
  const own = { each: 'function', 'all-each': 'function', group: 'module', suite: 'session' }[scope];
  const body = when === 'before' ? [act(action), 'yield'] : ['yield', act(action)];
  return `@pytest.fixture(autouse=True, scope='${own}')\ndef ${name}():\n    ${body.join('\n    ')}`;
}

function fileOf({ name, onLoad, lastNeeds, hooks, handler, tests }) {
  const testOf = (own) =>
    [
      ...(own.focus ? ['@pytest.mark.focus'] : []),
      ...(own.apart ? ['@pytest.mark.last'] : []),
      `def test_${own.name}():`,
      `    with open('order', 'a') as file: file.write('${own.name} ')`,
      `    ${handlerOf(own.handler)}`,
      `    ${act(own.action)}`,
    ].join('\n');
  return [
    IMPORTS,
    onLoad ? act(onLoad) : '',
    handlerOf(handler),
    ...hooks.map((hook, index) => fixtureOf(hook, `${name}${index}`)),
    ...tests.map(testOf),
    lastNeeds ? `if '${lastNeeds}' not in flags: del test_${tests.at(-1).name}` : '',
    '',
  ].join('\n');
}

function conftestOf({ hooks, handler }, shuffle) {
  const hookOf = (hook, index) => {
    if (hook.scope !== 'suite') return fixtureOf(hook, `shared${index}`);
    if (hook.when === 'before') return `def pytest_collection_finish():\n    ${act(hook.action)}`;
    return `def pytest_sessionfinish(session):\n    if '${hook.action.flag}' in flags: session.exitstatus = 1`;
  };
  return [
    IMPORTS,
    handlerOf(handler),
    ...hooks.map(hookOf),
    'def pytest_collection_modifyitems(items):',
    `    items[:] = [each for each in items if each.get_closest_marker('focus')] or items`,
    shuffle ? `    __import__('random').Random(${shuffle}).shuffle(items)` : '',
    `    items.sort(key=lambda each: bool(each.get_closest_marker('last')))`,
    '',
  ].join('\n');
}

compareGenerated('pytest', [97], ({ files, helper, broken, shuffle }, seed) => {
  const python = seed % 2 ? currentPython() : PYTHON;
  return {
    env: { GORGON_PYTHON: python },
    files: {
      'pytest.ini': '[pytest]\nmarkers =\n  focus\n  last\naddopts = -p no:randomly\n',
      'state.py': 'flags = set()\n',
      'conftest.py': conftestOf(helper, shuffle),
      ...Object.fromEntries(files.map((file) => [`test_${file.name}.py`, fileOf(file)])),
    },
    broken: broken && {
      [`test_${broken.name}.py`]: broken.how === 'syntax' ? 'not ( python' : 'raise Exception()',
    },
    native: [python, '-m', 'pytest', '-v'],
    results({ stdout }) {
      // A test whose teardown fails has a second line. The session's teardown counts for the run alone.
      const shown = [...stdout.matchAll(/^\S+::(test_t\d\d) (PASSED|FAILED|ERROR|SKIPPED)/gm)];
      if (/ ERROR at teardown of \w+ _+\s+@pytest.fixture\(autouse=True, scope='session'/.test(stdout))
        shown.pop();
      return [
        ...new Map(shown.map(([, name, word]) => [name, word.replace('ERROR', 'FAILED').toLowerCase()])),
      ];
    },
  };
});
