// The traps that a cache must not fall into, for the JavaScript runners. Each is a test file that passes, and
// a change after which it fails.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { assertExit, project, tempFolder, writeFiles } from '../support/project.ts';
import { listed, ranIn, stale, withFiles } from './support.ts';

const reads = (call) => ({
  body: (name) => `assert.match(String(${call.replaceAll('FILE', `'data/${name}.txt'`)}), /good/)`,
  files: (name) => ({ [`data/${name}.txt`]: 'good' }),
  change: (name) => ({ [`data/${name}.txt`]: 'evil' }),
});

/** `load(path)` is the dialect's way to load a module, and `value(text)` its source of one that exports that. */
function commonTraps({ load, value, isEsm }, outside) {
  const loads = (path) => `assert.equal(${load(path)}, 'good')`;
  const spawn = "require('node:child_process')";
  return {
    computed: {
      body: loads("'../src/' + ['com', 'puted'].join('') + '.js'"),
      files: { 'src/computed.js': value('good') },
      change: { 'src/computed.js': value('evil') },
    },
    deleted: {
      body: loads("'../src/deleted.js'"),
      files: { 'src/deleted.js': value('good') },
      change: { 'src/deleted.js': null },
    },
    json: {
      body: "assert.equal(require('../src/table.json'), 'good')",
      files: { 'src/table.json': '"good"' },
      change: { 'src/table.json': '"evil"' },
    },
    shadowed: {
      body: "assert.equal(require('../src/cjs/shadowed'), 'good')",
      files: { 'src/cjs/shadowed/index.js': "module.exports = 'good';", 'src/cjs/package.json': '{}' },
      change: { 'src/cjs/shadowed.js': "module.exports = 'evil';" },
    },
    optional: {
      body: isEsm
        ? "const name = '../src/optional.js'; await assert.rejects(import(name))"
        : "assert.throws(() => require('../src/optional.js'))",
      change: { 'src/optional.js': value('evil') },
    },
    'same-size-and-mtime': {
      body: loads("'../src/steady.js'"),
      files: { 'src/steady.js': value('good') },
      change(dir) {
        const file = join(dir, 'src/steady.js');
        fs.utimesSync(file, 1e9, 1e9);
        fs.writeFileSync(file, value('evil'));
        fs.utimesSync(file, 1e9, 1e9);
      },
      prepare: (dir) => fs.utimesSync(join(dir, 'src/steady.js'), 1e9, 1e9),
    },
    'read-sync': reads('fs.readFileSync(FILE)'),
    'read-promise': reads("await require('node:fs/promises').readFile(FILE)"),
    'read-callback': reads('await new Promise((done) => fs.readFile(FILE, (_, text) => done(text)))'),
    'read-stream': reads('await fs.createReadStream(FILE).toArray()'),
    'read-descriptor': reads('fs.readFileSync(fs.openSync(FILE))'),
    'read-handle': reads('await fs.promises.open(FILE).then((h) => h.readFile().finally(() => h.close()))'),
    'read-url': reads("fs.readFileSync(require('node:url').pathToFileURL(FILE))"),
    'read-copy': reads('(fs.copyFileSync(FILE, temp() + "/c"), fs.readFileSync(temp() + "/c"))'),
    'read-copied-folder': {
      body: "fs.cpSync('data/tree', temp() + '/t', { recursive: true }); assert.match(fs.readFileSync(temp() + '/t/a/b.txt', 'utf8'), /good/)",
      files: { 'data/tree/a/b.txt': 'good' },
      change: { 'data/tree/a/b.txt': 'evil' },
    },
    size: {
      body: "assert.equal(fs.statSync('data/size.txt').size, 4)",
      files: { 'data/size.txt': 'good' },
      change: { 'data/size.txt': 'longer' },
    },
    listed: {
      body: "assert.equal(fs.readdirSync('data/listed', { recursive: true }).length, 2)",
      files: { 'data/listed/deep/a.txt': '' },
      change: { 'data/listed/deep/b.txt': '' },
    },
    absent: { body: "assert.ok(!fs.existsSync('data/absent.md'))", change: { 'data/absent.md': '' } },
    prose: {
      body: "assert.match(fs.readFileSync('GUIDE.md', 'utf8'), /good/)",
      files: { 'GUIDE.md': 'good' },
      change: { 'GUIDE.md': 'evil' },
    },
    mode: {
      body: "fs.accessSync('data/run.sh', fs.constants.X_OK)",
      files: { 'data/run.sh': '' },
      prepare: (dir) => fs.chmodSync(join(dir, 'data/run.sh'), 0o755),
      change: (dir) => fs.chmodSync(join(dir, 'data/run.sh'), 0o644),
    },
    outside: {
      body: `assert.match(fs.readFileSync('${outside}/a.txt', 'utf8'), /good/)`,
      prepare: () => writeFiles(outside, { 'a.txt': 'good' }),
      change: () => writeFiles(outside, { 'a.txt': 'evil' }),
    },
    version: {
      body: "assert.equal(require('../package.json').version, '1.0.0')",
      change: (dir) => bumpVersion(dir),
    },
    'variable-value': { body: "assert.equal(process.env.COLOUR, 'red')", env: { COLOUR: 'blue' } },
    'variable-set': { body: "assert.ok(!('EMPTY' in process.env))", env: { EMPTY: '' } },
    'variable-copied': { body: 'assert.ok(!{ ...process.env }.COPIED)', env: { COPIED: '1' } },
    'child-variable': {
      wide: true,
      body: `${spawn}.execSync('test -z "$FOR_CHILD"', { env: process.env })`,
      env: { FOR_CHILD: '1' },
    },
    'child-script': {
      wide: true,
      body: `${spawn}.execFileSync('sh', ['src/script.py'])`,
      files: { 'src/script.py': 'exit 0' },
      change: { 'src/script.py': 'exit 1' },
    },
    thread: {
      wide: true,
      body: "await require('node:events').once(new (require('node:worker_threads').Worker)('./src/thread.cjs'), 'exit')",
      files: { 'src/thread.cjs': '' },
      change: { 'src/thread.cjs': "throw new Error('evil');" },
    },
  };
}

function bumpVersion(dir) {
  const file = join(dir, 'package.json');
  fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace('1.0.0', '1.0.1'));
}

/** They must stay cached through all of the changes above. */
const BYSTANDERS = {
  plain: 'assert.equal(1 + 1, 2)',
  temporary:
    "fs.writeFileSync(temp() + '/a', 'x'); assert.equal(fs.readdirSync(temp()).length, 1); fs.appendFileSync(temp() + '.log', 'x'); fs.readFileSync(temp() + '.log')",
  'leaves-files':
    "fs.mkdirSync('out/deep', { recursive: true }); fs.writeFileSync('out/deep/a.json', `${Math.random()}`); fs.readFileSync('out/deep/a.json'); fs.appendFileSync('ran.txt', 'x')",
  'own-server':
    "const server = require('node:http').createServer((_, out) => out.end()).listen(0); await fetch(`http://localhost:${server.address().port}`); server.closeAllConnections(); const { port } = server.address(); server.close(); await assert.rejects(fetch(`http://localhost:${port}`))",
};

function testFile({ header, isEsm }, body, top = '') {
  const prelude = isEsm
    ? "import { createRequire } from 'node:module';\nconst require = createRequire(import.meta.url);"
    : '';
  return `${header}\n${prelude}\n${top}
const assert = require('node:assert'), fs = require('node:fs');
let folder;
const temp = () => (folder ??= fs.mkdtempSync(require('node:os').tmpdir() + '/trap-'));
test('holds', async () => { ${body}; });`;
}

export const COMMONJS = {
  load: (path) => `require(${path})`,
  value: (text) => `module.exports = '${text}';`,
};
export const ESM = {
  isEsm: true,
  load: (path) => `(await import(${path})).default`,
  value: (text) => `export default '${text}';`,
};

/**
 * Runs all the traps at once. `dialect.traps` are the runner's own, and `dialect.shared` the changes that must
 * run every file: by the reason that `--list` gives, a map of files or `{ env }`.
 */
export async function checkTraps(t, dialect, { framework, node, only } = {}) {
  const resolved = Object.entries({ ...commonTraps(dialect, tempFolder(t, 'outside')), ...dialect.traps })
    .filter(([name]) => only?.test(name) ?? !dialect.without?.test(name))
    .map(([name, trap]) => {
      const of = (key) => (trap.body.call && trap[key] ? trap[key](name) : trap[key]);
      return {
        ...trap,
        path: `test/${name}.test.js`,
        body: of('body'),
        files: of('files'),
        change: of('change'),
      };
    });
  const bystanders = Object.entries(BYSTANDERS).map(([name, body]) => ({
    path: `test/${name}.test.js`,
    body,
  }));
  const app = project(
    t,
    {
      'package.json': { version: '1.0.0', ...(dialect.isEsm && { type: 'module' }) },
      'gorgon.json': dialect.config,
      'README.md': 'Prose.',
      ...dialect.files,
      ...Object.assign({}, ...resolved.map(({ files }) => files)),
      ...Object.fromEntries(
        [...resolved, ...bystanders].map(({ path, body, top }) => [path, testFile(dialect, body, top)]),
      ),
    },
    { framework, node },
  );
  for (const { prepare } of resolved) prepare?.(app.dir);
  const options = { env: { COLOUR: 'red' } };
  const start = (env) => app.start(['--cache', '--workers', '2'], { env: { ...options.env, ...env } });
  const pathsOf = (traps) => traps.map(({ path }) => path).toSorted();
  const first = await start();
  assertExit(first, 0);
  // What depends on the whole tree has seen the folders that the first run made.
  const unrecorded = Object.entries(await stale(app, [], options));
  const wide = pathsOf(resolved.filter((trap) => trap.wide));
  assert.deepEqual(
    unrecorded.filter(([path]) => !wide.includes(path)),
    [],
    first.stdout,
  );
  if (unrecorded.length > 0) assertExit(await start(), 0);

  if (!only) {
    await checkSharedInputs(app, dialect, options);
    await withFiles(app, { 'README.md': 'Other prose.' }, async () => {
      const reasons = await stale(app, [], options);
      assert.deepEqual(Object.keys(reasons).toSorted(), wide);
      assert.equal(reasons['test/thread.test.js'], 'runs: README.md changed, and it starts a thread');
    });
  }

  for (const { change = {} } of resolved) {
    if (typeof change === 'function') change(app.dir);
    for (const [path, content] of Object.entries(change)) {
      if (content === null) fs.rmSync(join(app.dir, path));
      else app.write({ [path]: content });
    }
  }
  const env = Object.assign({}, ...resolved.map((trap) => trap.env));
  const reasons = await stale(app, [], { env: { ...options.env, ...env } });
  const after = await start(env);
  assertExit(after, 1);
  const failed = after.report.files.filter(({ status }) => status === 'failed');
  assert.deepEqual(pathsOf(failed), pathsOf(resolved));
  const needless = ranIn(after).filter((path) => !pathsOf(resolved).includes(path));
  assert.deepEqual(
    needless.map((path) => `${path} ${reasons[path]}`),
    [],
  );
  return reasons;
}

async function checkSharedInputs(app, { shared }, options) {
  const all = {
    'package-lock.json is new': { 'package-lock.json': '{}' },
    'tsconfig.json is new': { 'tsconfig.json': '{}' },
    '.env is new': { '.env': 'A=1' },
    'native.toml is new, and no test was seen to use it': { 'native.toml': '' },
    'the time zone changed': { env: { TZ: 'Asia/Tokyo' } },
    ...shared,
  };
  assert.deepEqual(await stale(app, [], options), {});
  for (const [reason, { env, ...files }] of Object.entries(all)) {
    await withFiles(app, files, async () => {
      const findings = await listed(app, [], { env: { ...options.env, ...env } });
      assert.ok(Object.values(findings).includes(`runs: ${reason}`), JSON.stringify(findings));
      assert.ok(!Object.values(findings).includes('cached'), `${reason}: ${JSON.stringify(findings)}`);
    });
  }
}
