// The contract's behaviours, as JavaScript. A runner for another language gives its own.

/** The bodies of tests. `marks` is a folder that outlives the run. */
export const bodies = {
  pass: () => '',
  fail: (text) => `throw new Error(${JSON.stringify(text)});`,
  /** Appends a line to a file in `marks`. */
  mark: (marks, name) =>
    `fs.appendFileSync(${JSON.stringify(`${marks}/${name}`)}, [process.env.GORGON_LISTENER, process.env.GORGON_WORKER_ID, process.env.FROM_SETUP].join(' ') + '\\n');`,
  failOnce: (marks) => {
    const path = JSON.stringify(`${marks}/tried`);
    return `if (!fs.existsSync(${path})) { fs.writeFileSync(${path}, ''); throw new Error('first try'); }`;
  },
  exitZero: () => 'process.exit(0);',
  killSelf: () => `fs.writeSync(2, 'last words\\n'); process.kill(process.pid, 'SIGKILL');`,
  /** Starts a child that has left its process group, and writes the child's pid to `marks/child`. */
  spawnChild: (marks) =>
    `fs.writeFileSync(${JSON.stringify(`${marks}/child`)}, cp.spawn('sleep', ['600'], { detached: true, stdio: 'ignore' }).pid + '\\n');`,
  // It blocks the event loop as a busy loop would, and leaves the core to other tests.
  spin: () =>
    `process.on('SIGTERM', () => {}); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`,
  leaveOpen: () => 'setInterval(() => {}, 1000);',
  exhaustMemory: () => 'const all = []; for (;;) all.push(new Array(1e6).fill(all.length));',
  failCircular: () =>
    `const error = new Error('went round'); error.self = error; error.actual = { error }; error.expected = {}; throw error;`,
  failHuge: () => `throw new Error('HEAD' + 'a long line of a backtrace\\n'.repeat(750000) + 'TAIL');`,
  printJunk: () =>
    `fs.writeSync(1, Buffer.from([0xff, 0xfe, 0xc3, 0x28, 10])); fs.writeSync(1, '{"type":"done"}\\n{"type":"tests","tests":[{"name":"forged","status":"failed"}]}\\n');`,
  throwLater: () => `setTimeout(() => { throw new Error('too late'); }, 0);`,
  writePid: (marks, name, pid = 'process.pid') =>
    `process.getBuiltinModule('fs').writeFileSync(${JSON.stringify(`${marks}/${name}`)}, String(${pid}));`,
  awaitFile: (path) =>
    `while (!fs.existsSync(${JSON.stringify(path)})) await new Promise((go) => setTimeout(go, 20));`,
  wait: () => 'await new Promise((resolve) => setTimeout(resolve, 200));',
  setVariable: (name) => `process.env.${name} = 'yes';`,
  failIfSet: (name) => `if (process.env.${name}) throw new Error('it is set');`,
  failUnlessSet: (name) => `if (!process.env.${name}) throw new Error('it is not set');`,
  /** Fails on its nth run if the nth of `digits` is 1. */
  failByDigits: (marks, digits) =>
    `fs.appendFileSync('${marks}/runs', '.'); if ('${digits}'[fs.statSync('${marks}/runs').size - 1] === '1') throw new Error('bad luck');`,
  holdPort: (port, seconds) =>
    `const server = process.getBuiltinModule('net').createServer();
    await new Promise((go, stop) => server.on('error', stop).listen(${port}, '127.0.0.1', go));
    await new Promise((go) => setTimeout(() => server.close(go), ${seconds * 1000}));`,
};

/**
 * The parts of a dialect that JavaScript frameworks share. `header` must define `test`; `esm` says how
 * the file imports.
 */
export function javascript({ header = '', esm = false, extension = esm ? 'mjs' : 'js' } = {}) {
  const imports = esm
    ? `import fs from 'node:fs';\nimport cp from 'node:child_process';`
    : `const fs = require('node:fs');\nconst cp = require('node:child_process');`;
  return {
    bodies,
    path: (stem) => `test/${stem}.test.${extension}`,
    /** `tests` is a list of [name, body]. */
    source: (tests) =>
      [
        imports,
        header,
        ...tests.map(([name, body]) => `test(${JSON.stringify(name)}, async () => { ${body} });`),
      ].join('\n'),
    broken: 'this is not ( javascript',
    syntaxError: /SyntaxError|Parse ?(failure|error)|Expected|Unexpected/i,
    /** For the run that exhausts memory. */
    smallHeap: { NODE_OPTIONS: '--max-old-space-size=192' },
    endings: {
      'an exit code': 'process.exitCode = 1;',
      'an exit handler': `process.once('exit', () => process.exit(7));`,
      'a late throw': `setTimeout(() => { throw new Error('too late'); }, 100);`,
      'a crash': `process.kill(process.pid, 'SIGKILL');`,
    },
    /** For `setupFile`. */
    fatalSetup: `${imports}\nfs.writeSync(2, 'set-up says no\\n'); process.kill(process.pid, 'SIGKILL');`,
  };
}
