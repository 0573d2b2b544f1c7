import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BINARY = join(ROOT, 'bin', 'gorgon.js');

/** Inherited by all that a test starts, so that the test can find what is left of it. */
const MARK = 'TEST_OWNER';
const owned = new WeakMap();

/** What a test owns. When the test ends, it is all removed, and a process left running fails the test. */
function resourcesOf(t) {
  if (owned.has(t)) return owned.get(t);
  const home = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'gt-')));
  const mine = { home, undo: [] };
  fs.mkdirSync(join(home, 'tmp'));
  owned.set(t, mine);
  t.after(async () => {
    try {
      for (const undo of mine.undo.toReversed()) await undo();
      await until(() => processesOf(t).length === 0, 'its processes to end', 15_000).catch(() => {});
      assert.deepEqual(processesOf(t), [], 'processes were left behind');
    } finally {
      for (const { pid } of processesOf(t)) signal(pid, 'SIGKILL');
      fs.rmSync(home, { recursive: true, force: true });
    }
  });
  return mine;
}

/** Runs before the test's leak check, last registered first. */
export function onEnd(t, undo) {
  resourcesOf(t).undo.push(undo);
}

export function tempFolder(t, name = 'dir') {
  return fs.mkdtempSync(join(resourcesOf(t).home, `${name}-`));
}

/** The living processes that this test started, directly or not. */
export function processesOf(t) {
  const mark = `${MARK}=${resourcesOf(t).home}\0`;
  return fs.readdirSync('/proc').flatMap((pid) => {
    try {
      if (!/^\d+$/.test(pid) || !fs.readFileSync(`/proc/${pid}/environ`, 'latin1').includes(mark)) return [];
      return [
        { pid: Number(pid), command: fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ') },
      ];
    } catch {
      return [];
    }
  });
}

export function signal(pid, name) {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

/** Waits for a condition, and returns its value. */
export async function until(check, what, timeoutMs = 90_000) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const value = await check();
    if (value) return value;
    assert.ok(Date.now() < deadline, `gave up waiting for ${typeof what === 'function' ? what() : what}`);
    await sleep(25);
  }
}

/** A user's shell: none of the variables that npm, CI or the test runner add. */
export function userEnv(t, extra = {}) {
  const foreign =
    /^(npm_(?!config_(registry|cafile|cache)$)|GORGON_|GITHUB_|NODE_TEST|TEST_BROKER_URL|(CI|NODE_EXTRA_CA_CERTS|NODE_OPTIONS|NODE_ENV|FORCE_COLOR|NO_COLOR|PYTHONDONTWRITEBYTECODE)$)/;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !foreign.test(name)));
  const { home } = resourcesOf(t);
  // Read at every start of Node, the certificates would double its cost. Only npm needs them.
  env.npm_config_cafile ??= process.env.NODE_EXTRA_CA_CERTS;
  return { ...env, [MARK]: home, TMPDIR: join(home, 'tmp'), ...extra };
}

/** Starts a program. `output` is stdout and stderr together, so far. */
export function launch(t, [program, ...args], { cwd, env }) {
  const child = spawn(program, args, { cwd, env: userEnv(t, env), stdio: ['ignore', 'pipe', 'pipe'] });
  const run = {
    child,
    pid: child.pid,
    stdout: '',
    stderr: '',
    output: '',
    exited: new Promise((resolve, reject) => {
      child.on('error', reject);
      child.on('close', (exitCode, killedBy) => {
        resolve({ exitCode, signal: killedBy, stdout: run.stdout, stderr: run.stderr, output: run.output });
      });
    }),
    printed: (pattern) =>
      until(
        () => pattern.exec(run.output),
        () => `${pattern} in:\n${run.output}`,
      ),
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      run[stream] += text;
      run.output += text;
    });
  }
  onEnd(t, () => child.kill('SIGKILL'));
  return run;
}

/** Writes a map of files. A value that is no string or Buffer is written as JSON. */
export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, path)), { recursive: true });
    const plain = typeof content === 'string' || Buffer.isBuffer(content);
    fs.writeFileSync(join(folder, path), plain ? content : JSON.stringify(content, null, 2));
  }
}

/** The packages of `test/frameworks/<name>`. */
export function frameworkModules(name) {
  const modules = join(ROOT, 'test', 'frameworks', name, 'node_modules');
  assert.ok(fs.existsSync(modules), `${modules} is missing: npm test installs it`);
  return modules;
}

/** A project in a temporary folder. `framework` links in its packages; `node` runs `binary`, which is Gorgon. */
export function project(t, files, { framework, node = process.execPath, binary = BINARY } = {}) {
  const dir = tempFolder(t, 'project');
  writeFiles(dir, files);
  if (framework) fs.symlinkSync(frameworkModules(framework), join(dir, 'node_modules'));

  /** Any command of the built binary, not awaited. */
  const spawnGorgon = (args, { env, cwd = '.' } = {}) =>
    launch(t, [node, binary, ...args], { cwd: join(dir, cwd), env });
  /** `gorgon start`, not awaited. Its `finished` also has the JSON report and `file(path)`. */
  const begin = (args = [], options = {}) => {
    const json = join(tempFolder(t, 'report'), 'report.json');
    const run = spawnGorgon(['start', '--json', json, ...args], options);
    run.finished = run.exited.then((result) => {
      const report = fs.existsSync(json) ? JSON.parse(fs.readFileSync(json, 'utf8')) : undefined;
      return { ...result, report, file: (path) => report.files.find((file) => file.path === path) };
    });
    return run;
  };

  return {
    dir,
    write: (more) => writeFiles(dir, more),
    read: (path) => fs.readFileSync(join(dir, path), 'utf8'),
    exists: (path) => fs.existsSync(join(dir, path)),
    spawnGorgon,
    gorgon: (args, options) => spawnGorgon(args, options).exited,
    begin,
    start: (args, options) => begin(args, options).finished,
    /** Another program in the project, such as the framework's own CLI. */
    run: (command, { env } = {}) => launch(t, command, { cwd: dir, env }).exited,
  };
}

/** Shows what Gorgon printed when the exit code is not the expected one. */
export function assertExit(result, code) {
  assert.equal(result.exitCode, code, `exit code ${result.exitCode}, not ${code}:\n${result.output}`);
  assert.doesNotMatch(result.stderr ?? '', /MaxListenersExceededWarning/);
}
