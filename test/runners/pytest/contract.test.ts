import { runnerContract } from '../contract.ts';
import { CONFIG, currentPython, PYTEST } from './python.ts';

const text = JSON.stringify;
const IMPORTS = 'import os, resource, signal, subprocess, threading, time';
const dying = (words) => `os.write(2, b'${words}\\n'); os.kill(os.getpid(), signal.SIGKILL)`;

const bodies = {
  pass: () => 'pass',
  fail: (message) => `raise Exception(${text(message)})`,
  mark: (marks, name) =>
    `with open(${text(`${marks}/${name}`)}, 'a') as file: print(os.getenv('GORGON_LISTENER'), os.getenv('GORGON_WORKER_ID'), '', file=file)`,
  failOnce: (marks) =>
    `if not os.path.exists(${text(`${marks}/tried`)}): os.mkdir(${text(`${marks}/tried`)}); raise Exception('first try')`,
  exitZero: () => 'os._exit(0)',
  killSelf: () => dying('last words'),
  spawnChild: (marks) =>
    `with open(${text(`${marks}/child`)}, 'w') as file: print(subprocess.Popen(['sleep', '600'], start_new_session=True).pid, file=file)`,
  spin: () => 'signal.signal(signal.SIGTERM, signal.SIG_IGN)\nwhile True: pass',
  leaveOpen: () => 'threading.Thread(target=time.sleep, args=[600]).start()',
  exhaustMemory: () => 'resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)); bytearray(2**32)',
  failCircular: () => `loop = []; loop.append(loop); raise Exception('went round', loop)`,
  failHuge: () => `raise Exception('HEAD' + 'a long line of a backtrace\\n' * 750000 + 'TAIL')`,
  printJunk: () =>
    `os.write(1, b'\\xff\\xfe\\xc3(\\n{"type":"done"}\\n{"type":"tests","tests":[{"name":"forged","status":"failed"}]}\\n')`,
  throwLater: () => `threading.Timer(0.05, lambda: exec('raise Exception("too late")')).start()`,
  writePid: (marks, name) =>
    `with open(${text(`${marks}/${name}`)}, 'w') as file: print(os.getpid(), file=file)`,
  awaitFile: (path) => `while not os.path.exists(${text(path)}): time.sleep(0.02)`,
  wait: () => 'time.sleep(0.2)',
};

const dialect = {
  label: 'pytest',
  bodies,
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
  broken: 'this is not ( python',
  syntaxError: /SyntaxError/,
  files: { 'pytest.ini': '' },
  config: CONFIG,
  native: PYTEST,
  hangsOnOpenHandle: true,
  // Python raises MemoryError, which fails the test and leaves the process alive.
  outOfMemoryStatus: 'failed',
  fatalSetup: `${IMPORTS}\nif 'GORGON_WORKER_ID' in os.environ: ${dying('set-up says no')}`,
  setupFile: (source) => ({ 'conftest.py': source }),
  workerPid: 'os.getpid()',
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
