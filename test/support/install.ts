import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { installDependencies } from '../../src/listener/install/install.ts';
import { frameworkModules, tempFolder } from './project.ts';
import { syncedProject } from './tree.ts';

/** Variables under which pnpm and Yarn are on PATH, and no package manager uses the network or your caches. */
export function packageManagerEnv(t, yarn = 'classic') {
  const modules = frameworkModules('package-managers');
  const home = tempFolder(t, 'managers');
  fs.symlinkSync(join(modules, 'pnpm/bin/pnpm.cjs'), join(home, 'pnpm'));
  fs.symlinkSync(
    join(modules, yarn === 'berry' ? '@yarnpkg/cli-dist' : 'yarn', 'bin/yarn.js'),
    join(home, 'yarn'),
  );
  return {
    PATH: `${home}:${process.env.PATH}`,
    HOME: home,
    npm_config_cache: join(home, 'cache'),
    npm_config_offline: 'true',
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
    ...(yarn === 'berry'
      ? { YARN_ENABLE_NETWORK: '0', YARN_ENABLE_TELEMETRY: '0' }
      : { YARN_DISABLE_SELF_UPDATE_CHECK: 'true' }),
  };
}

/** A synced project. `job()` syncs and installs as a listener does, and returns the progress reported. */
export function installedProject(t, files, { yarn } = {}) {
  const p = syncedProject(t, files);
  const env = { ...p.env, ...packageManagerEnv(t, yarn) };
  const job = async (options) => {
    const progress = [];
    const sync = () => p.sync({ withDependencies: options?.install === false });
    await installDependencies({
      workspace: p.workspace,
      sourceId: await sync(),
      restoreSource: sync,
      suiteFolders: ['.'],
      env: { ...env, NODE_ENV: 'production' },
      signal: p.signal,
      onProgress: (detail) => progress.push(detail),
      ...options,
    });
    return progress;
  };
  const run = async (cwd, [program, ...args]) =>
    (await promisify(execFile)(program, args, { cwd, env })).stdout.trim();
  return { ...p, env, job, run, has: (path) => fs.existsSync(join(p.workspace, path)) };
}
