const text = JSON.stringify;
export const IMPORTS = 'import os, resource, signal, subprocess, threading, time';
export const dying = (words) => `os.write(2, b'${words}\\n'); os.kill(os.getpid(), signal.SIGKILL)`;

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
  spin: () => 'signal.signal(signal.SIGTERM, signal.SIG_IGN)\nwhile True: time.sleep(0.01)',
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
  setVariable: (name) => `os.environ['${name}'] = 'yes'`,
  failIfSet: (name) => `if '${name}' in os.environ: raise Exception('it is set')`,
  failUnlessSet: (name) => `if '${name}' not in os.environ: raise Exception('it is not set')`,
  failByDigits: (marks, digits) =>
    `with open('${marks}/runs', 'a') as file: file.write('.')\nif '${digits}'[os.path.getsize('${marks}/runs') - 1] == '1': raise Exception('bad luck')`,
  holdPort: (port, seconds) =>
    `import socket\nwith socket.create_server(('127.0.0.1', ${port})): time.sleep(${seconds})`,
};

/** What the contract needs of any Python runner. */
export const pythonDialect = {
  bodies,
  broken: 'this is not ( python',
  syntaxError: /SyntaxError/,
  hangsOnOpenHandle: true,
  sharesProcess: true,
  // Python raises MemoryError, which fails the test and leaves the process alive.
  outOfMemoryStatus: 'failed',
  workerPid: 'os.getpid()',
};

/** The same for a runner that is built on unittest. `base` is the class of its tests, from `module`. */
export const unittestDialect = (module, base) => ({
  ...pythonDialect,
  path: (stem) => `tests/test_${stem}.py`,
  oddStems: ['größe', '1_0'],
  source: (tests) =>
    [
      `${IMPORTS}, ${module}\nclass Tests(${module}.${base}):`,
      ...tests.map(
        ([name, body], at) =>
          `    def test_${at}_${name.replaceAll(' ', '_')}(self):\n${body.replaceAll(/^/gm, '        ')}`,
      ),
    ].join('\n'),
  fatalSetup: `${IMPORTS}\nif 'GORGON_JOB_ID' in os.environ: ${dying('set-up says no')}`,
  setupFile: (source) => ({ 'tests/__init__.py': source }),
  around: (up, down) => ({
    'tests/__init__.py': `${IMPORTS}, atexit\n${up}\n@atexit.register\ndef down():\n    ${down}`,
  }),
  endings: { 'an exit': 'os._exit(1)' },
});
