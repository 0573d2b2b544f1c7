import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { assertExit, launch, onEnd, ROOT, tempFolder, writeFiles } from './project.ts';

/** The Gorgon that is built in `from`, under another version. It names no dependency, so no test of it needs a registry. */
export function release(t, version, changes = {}, from = ROOT) {
  const root = tempFolder(t, 'release');
  const { name, type, bin, files } = JSON.parse(fs.readFileSync(join(from, 'package.json'), 'utf8'));
  for (const folder of ['bin', 'dist'])
    fs.cpSync(join(from, folder), join(root, folder), { recursive: true });
  writeFiles(root, { 'package.json': { name, version, type, bin, files }, ...changes });

  /** Returns the path of `gorgon-<version>.tgz`. */
  async function pack(folder = root) {
    const command = ['npm', 'pack', '--silent', '--pack-destination', folder];
    assertExit(await launch(t, command, { cwd: root, env: { npm_config_cache: tempFolder(t) } }).exited, 0);
    return join(folder, `gorgon-${version}.tgz`);
  }
  const spawn = (args, env) =>
    launch(t, [process.execPath, join(root, 'bin', 'gorgon.js'), ...args], { cwd: root, env });
  return { root, pack, spawn, gorgon: (args, env) => spawn(args, env).exited };
}

/** As `npm install --global` does, but under this prefix. Returns the binary. */
export async function installGlobally(t, prefix, tarball) {
  const command = ['npm', 'install', '--global', '--prefix', prefix, '--offline', '--no-audit', tarball];
  assertExit(await launch(t, command, { cwd: prefix, env: { npm_config_cache: tempFolder(t) } }).exited, 0);
  return join(prefix, 'bin', 'gorgon');
}

/** Starts a listener again whenever it exits. `exits` has each exit code so far. */
export async function supervise(t, command, options) {
  let stopped = false;
  const supervisor = { exits: [], run: undefined };
  const start = () => {
    supervisor.run = launch(t, command, options);
    onEnd(t, () => {
      stopped = true;
      supervisor.run.child.kill('SIGQUIT');
      return supervisor.run.exited;
    });
    void supervisor.run.exited.then(({ exitCode, output }) => {
      supervisor.exits.push(exitCode);
      assert.ok(supervisor.exits.length < 10, `the listener keeps exiting:\n${output}`);
      if (!stopped) start();
    });
  };
  start();
  await supervisor.run.printed(/"msg":"listening"/);
  return supervisor;
}
