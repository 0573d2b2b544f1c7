// Finds what version managers have installed by looking in their folders. A service has no shell set-up, so
// their commands and shims may be out of reach.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, delimiter, dirname, join } from 'node:path';
import { namesIn } from '../../base/fs/read-or-empty.ts';
import { plainVersion, type Tool } from './pins.ts';

export interface Installation {
  version: string;
  program: string;
  /** The folders that must lead PATH for it to be used. */
  path: string[];
  variables?: Record<string, string>;
  isManaged?: true;
}

export const PROGRAMS = { node: 'node', ruby: 'ruby', python: 'python3' };

export function managedInstallations(tool: Tool, env: NodeJS.ProcessEnv): Installation[] {
  return managerFolders(tool, env).flatMap((folder) =>
    namesIn(folder).flatMap((name): Installation[] => {
      const prefix = join(folder, name);
      // The second is fnm's.
      const program = [join(prefix, 'bin'), join(prefix, 'installation/bin')]
        .map((bin) => join(bin, PROGRAMS[tool]))
        .find((file) => existsSync(file));
      if (!program) return [];
      const variables = tool === 'ruby' ? gemVariables(prefix, env) : undefined;
      const gemBins = variables?.GEM_PATH.split(delimiter).filter(Boolean) ?? [];
      const path = [...gemBins.map((gems) => join(gems, 'bin')), dirname(program)];
      return [{ version: plainVersion(name), program, path, variables, isManaged: true }];
    }),
  );
}

const homeOf = (env: NodeJS.ProcessEnv): string => env.HOME ?? homedir();

/** Each holds one folder for each version. */
function managerFolders(tool: Tool, env: NodeJS.ProcessEnv): string[] {
  const home = (path: string): string => join(homeOf(env), path);
  const data = (path: string): string => join(env.XDG_DATA_HOME || home('.local/share'), path);
  const config = (path: string): string => join(env.XDG_CONFIG_HOME || home('.config'), path);
  const under = (path: string, ...roots: (string | undefined)[]): string[] =>
    roots.flatMap((root) => (root ? [join(root, path)] : []));
  const own = {
    node: [
      under('versions/node', env.NVM_DIR, home('.nvm'), config('nvm')),
      under('node-versions', env.FNM_DIR, data('fnm'), home('.fnm'), home('Library/Application Support/fnm')),
      under('tools/image/node', env.VOLTA_HOME, home('.volta')),
      under('versions', env.NODENV_ROOT, home('.nodenv')),
      under('n/versions/node', env.N_PREFIX, home('n'), home('.n'), '/usr/local'),
    ],
    ruby: [
      under('versions', env.RBENV_ROOT, home('.rbenv')),
      under('rubies', env.rvm_path, home('.rvm'), '/usr/local/rvm', '/usr/share/rvm'),
      // chruby's
      under('.', home('.rubies'), '/opt/rubies'),
    ],
    python: [
      under('versions', env.PYENV_ROOT, home('.pyenv')),
      under('.', env.UV_PYTHON_INSTALL_DIR, data('uv/python')),
    ],
  };
  return [
    ...own[tool].flat(),
    ...under(`installs/${tool === 'node' ? 'nodejs' : tool}`, env.ASDF_DATA_DIR, home('.asdf')),
    ...under(`installs/${tool}`, env.MISE_DATA_DIR, data('mise')),
  ];
}

/** rvm and chruby keep each Ruby's gems in a folder that only their shell functions name. */
function gemVariables(
  prefix: string,
  env: NodeJS.ProcessEnv,
): { GEM_HOME: string; GEM_PATH: string } | undefined {
  const isSetByManager = Boolean(env.MY_RUBY_HOME ?? env.RUBY_ROOT);
  if (env.GEM_HOME && !isSetByManager) return undefined;
  const name = basename(prefix);
  // A path that ends in a delimiter goes on with Ruby's own folders.
  const using = (home: string, ...more: string[]): ReturnType<typeof gemVariables> => ({
    GEM_HOME: home,
    GEM_PATH: [home, ...more, ''].join(delimiter),
  });
  const ofRvm = join(prefix, '../../gems', name);
  if (existsSync(ofRvm)) return using(ofRvm, `${ofRvm}@global`);
  const ofChruby = join(homeOf(env), '.gem/ruby', plainVersion(name));
  // Where a manager chose the listener's own Ruby, the gems of that one must be left behind.
  return dirname(prefix).endsWith('rubies') || isSetByManager ? using(ofChruby) : undefined;
}
