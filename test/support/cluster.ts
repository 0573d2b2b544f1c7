import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { BINARY, launch, onEnd, signal, tempFolder, until, writeFiles } from './project.ts';
import { sharedBrokerUrl } from './rabbitmq.ts';

/** A pool of its own on the broker. `flags` point any command at it. */
export function cluster(t, { url = sharedBrokerUrl() } = {}) {
  const id = randomUUID();

  /**
   * Starts `gorgon listen`. `config` is added to its gorgon_listener.json; `dir` reuses an earlier
   * listener's folder; `args` follow `listen`; `wrap` is a command to run it under;
   * `wait: false` returns before it has reached the broker.
   */
  async function listener(name, options = {}) {
    const {
      slots = 1,
      config,
      env,
      node = process.execPath,
      binary = BINARY,
      dir = tempFolder(t, name),
      wait = true,
    } = options;
    const workspaceRoot = join(dir, 'work');
    const settings = { connection: options.url ?? url, cluster_id: id, name, worker_slots: slots };
    writeFiles(dir, { 'gorgon_listener.json': { ...settings, workspace_root: workspaceRoot, ...config } });
    const run = launch(t, [...(options.wrap ?? []), node, binary, 'listen', ...(options.args ?? [])], {
      cwd: dir,
      env,
    });
    const stop = () => {
      for (const pid of [run.pid, ...descendantsOf(run.pid)]) signal(pid, 'SIGCONT');
      run.child.kill('SIGQUIT');
      return run.exited;
    };
    onEnd(t, () => run.child.exitCode === null && run.child.signalCode === null && stop());
    if (wait) await run.printed(/"msg":"listening"/);
    const manager = () => descendantsOf(run.pid).find((pid) => commandOf(pid).includes('manage_workers'));
    /** The log's lines so far. */
    const log = () =>
      run.stdout
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line));
    return Object.assign(run, {
      name,
      dir,
      workspaceRoot,
      stop,
      log,
      manager: () => until(manager, `${name}'s manager`),
    });
  }

  return {
    id,
    url,
    flags: ['--url', url, '--cluster', id],
    listener,
    listeners: (names, options) => Promise.all(names.map((name) => listener(name, options))),
  };
}

export function descendantsOf(pid) {
  // Linux lists a child under the thread that started it.
  const listed = threadsOf(pid).flatMap((thread) => procFile(pid, `task/${thread}/children`).split(' '));
  const children = listed.filter(Boolean).map(Number);
  return children.flatMap((child) => [child, ...descendantsOf(child)]);
}

function threadsOf(pid) {
  try {
    return fs.readdirSync(`/proc/${pid}/task`);
  } catch {
    // The process has ended.
    return [];
  }
}

export function commandOf(pid) {
  return procFile(pid, 'cmdline').replaceAll('\0', ' ');
}

export function isAlive(pid) {
  return /\) [^ZX] /.test(procFile(pid, 'stat'));
}

/** Stricter than `!isAlive`: its threads have ended too, so its sockets are closed, and its parent knows. */
export function isReaped(pid) {
  return procFile(pid, 'stat') === '';
}

/** Empty once the process is gone. */
export function procFile(pid, name) {
  try {
    return fs.readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}
