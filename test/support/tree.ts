import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { memoryBroker } from '../../src/broker/memory.ts';
import { installedPackages } from '../../src/project/monorepo.ts';
import { addresses } from '../../src/protocol/names.ts';
import { pullSource } from '../../src/sync/pull.ts';
import { serveSource } from '../../src/sync/serve.ts';
import { copySource } from '../../src/sync/source-copy.ts';
import { onEnd, tempFolder, userEnv, writeFiles } from './project.ts';

/** Each path's mode and content, or its target. A name has one character for each of its bytes. */
export function describeTree(top, from = '') {
  const locate = (path) => Buffer.concat([Buffer.from(`${top}/`), Buffer.from(path, 'latin1')]);
  const tree = {};
  for (const name of fs.readdirSync(locate(from), 'latin1')) {
    const path = from + name;
    const stats = fs.lstatSync(locate(path));
    const mode = (stats.mode & 0o7777).toString(8);
    if (stats.isSymbolicLink()) tree[path] = `-> ${fs.readlinkSync(locate(path), 'latin1')}`;
    else if (stats.isDirectory()) Object.assign(tree, { [`${path}/`]: mode }, describeTree(top, `${path}/`));
    else
      tree[path] = `${mode} ${createHash('md5')
        .update(fs.readFileSync(locate(path)))
        .digest('hex')}`;
  }
  return tree;
}

export function filesIn(top) {
  return Object.keys(describeTree(top))
    .filter((path) => !path.endsWith('/'))
    .toSorted();
}

/** A project, a workspace, and the steps from one to the other over a broker in memory. */
export function syncedProject(t, files) {
  const root = tempFolder(t, 'project');
  const workspace = join(tempFolder(t, 'home'), 'project');
  const address = addresses.sync('source');
  const shared = { broker: memoryBroker(), env: userEnv(t), signal: new AbortController().signal };
  writeFiles(root, files);
  // Anyone but root needs this to remove read-only folders.
  onEnd(t, () => execFileSync('chmod', ['-R', 'u+rwX', join(root, '..')]));

  const makeCopy = (options) =>
    copySource({
      ...shared,
      root,
      stateFolder: join(root, '.gorgon'),
      exclude: [],
      include: [],
      withDependencies: false,
      installsPackage: installedPackages(options?.root ?? root),
      ...options,
    });
  const serve = async (options) => {
    const server = serveSource({
      ...shared,
      address,
      copy: Promise.resolve({ folder: root }),
      ...options,
    });
    onEnd(t, server.close);
    return server;
  };
  const pull = (options) =>
    pullSource({ ...shared, address, workspace, withDependencies: false, ...options });
  const sync = async (options) => {
    const copy = await makeCopy(options);
    const server = await serve({ copy: Promise.resolve(copy) });
    return pull(options).finally(server.close).finally(copy.release);
  };
  return {
    ...shared,
    root,
    workspace,
    address,
    makeCopy,
    serve,
    pull,
    sync,
    write: (more) => writeFiles(root, more),
  };
}

/** The environment, with these shell scripts first on its PATH. */
export function withPrograms(t, env, scripts) {
  const bin = tempFolder(t, 'bin');
  for (const [name, script] of Object.entries(scripts)) {
    fs.writeFileSync(join(bin, name), `#!/bin/sh\nPATH='${env.PATH}'\n${script}\n`, { mode: 0o755 });
  }
  return { ...env, PATH: `${bin}:${env.PATH}` };
}
