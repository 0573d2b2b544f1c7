// The project's package manager: which it is, how it runs a script, and what it adds to a script's environment.
import { existsSync, lstatSync } from 'node:fs';
import { basename, delimiter, dirname, join, normalize } from 'node:path';
import { foldersUp } from '../../base/fs/folders-up.ts';
import { textOf } from '../../base/fs/read-or-empty.ts';
import { findProgram } from '../../base/process/find-program.ts';
import { homeFolder } from '../../config/locate.ts';
import type { Manifest } from '../../runners/runner.ts';
import { readManifest } from '../manifest.ts';
import { realOrSame } from '../paths.ts';

export interface PackageManager {
  name: 'npm' | 'pnpm' | 'yarn';
  /** Yarn 2 or later. */
  berry: boolean;
  /** The version that `packageManager` names. */
  version?: string;
  /** The folder of its lockfile, or else the package's own. */
  top: string;
}

const SIGNS = {
  pnpm: ['pnpm-lock.yaml', 'pnpm-workspace.yaml'],
  npm: ['package-lock.json', 'npm-shrinkwrap.json'],
  yarn: ['yarn.lock'],
} as const;
const NAMES = ['pnpm', 'npm', 'yarn'] as const;

/** Settings by which a manager runs scripts with another shell, another Node, or more variables. */
const CHANGES_SCRIPTS = /^\s*(?:node-?options|script-?shell|shell-?emulator|use-?node-?version|injectEnv)/im;
/** The keys of an .npmrc that matter only to an install. Any other reaches scripts as a variable. */
const FOR_INSTALLS =
  /^\s*(?:$|[#;@/_]|registry|save|package-lock|engine-strict|legacy-peer|strict-|auto-install|shamefully|(?:public-)?hoist|node-linker|link-|prefer-|ignore-|audit|fund|always-auth|lockfile|resolution-|provenance|access|message|tag-|enable-pre)/;

/** npm stands in for a manager that is not installed, since it can run any package's script. */
export function packageManagerOf(folder: string, env: NodeJS.ProcessEnv): PackageManager {
  for (const top of foldersUp(folder)) {
    const field = textOf(join(top, 'package.json')).match(/"packageManager"\s*:\s*"(\w+)@([\d.]+)/);
    const name =
      NAMES.find((each) => each === field?.[1]) ??
      NAMES.find((each) => SIGNS[each].some((file) => existsSync(join(top, file))));
    if (!name) continue;
    if (name === 'npm' || !findProgram(name, env)) return { name: 'npm', berry: false, top };
    const berry =
      name === 'yarn' && (Number.parseInt(field?.[2] ?? '', 10) > 1 || existsSync(join(top, '.yarnrc.yml')));
    return { name, berry, top, ...(field?.[1] === name && { version: field[2] }) };
  }
  return { name: 'npm', berry: false, top: folder };
}

/** The command that runs a script. */
export function scriptCommand({ name }: PackageManager, script: string): string[] {
  return [name, ...(script === 'test' ? [] : ['run']), script];
}

/** Whether only the manager itself can give a script its environment. */
export function changesScripts({ top }: PackageManager, folder: string, env: NodeJS.ProcessEnv): boolean {
  const own = [...new Set([folder, top])];
  const rcLines = own.flatMap((each) => textOf(join(each, '.npmrc')).split('\n'));
  const others = ['pnpm-workspace.yaml', '.yarnrc.yml', '.yarnrc'].map((name) => join(top, name));
  return (
    rcLines.some((line) => !FOR_INSTALLS.test(line)) ||
    [...others, join(homeFolder(env), '.npmrc')].some((file) => CHANGES_SCRIPTS.test(textOf(file))) ||
    Object.keys(env).some((name) => /^npm_config_(?:node_options|script_shell)$/i.test(name)) ||
    own.some((each) =>
      ['.env.yarn', '.pnp.cjs', 'node_modules/.bin/node'].some((name) => existsSync(join(each, name))),
    )
  );
}

/** The variables that the manager would give the script. */
export function scriptVariables(
  manager: PackageManager,
  { folder, script, cwd }: { folder: string; script: string; cwd: string },
  env: NodeJS.ProcessEnv,
): Record<string, string> {
  const manifest = readManifest(folder);
  const program = findProgram(manager.name, env);
  const execPath = program && realOrSame(program);
  const version = manager.version ?? versionAt(execPath);
  const [self, node] = [
    `${manager.name}/${version}`,
    `node/${process.version} ${process.platform} ${process.arch}`,
  ];
  const common = {
    npm_lifecycle_event: script,
    npm_config_user_agent:
      manager.name === 'npm'
        ? `${self} ${node} workspaces/${manager.top !== folder}`
        : `${self} npm/? ${node}`,
    ...(execPath && { npm_execpath: execPath }),
    npm_node_execpath: process.execPath,
    INIT_CWD: manager.name === 'yarn' && !manager.berry ? (env.INIT_CWD ?? cwd) : cwd,
  };
  const npm_package_json = join(folder, 'package.json');
  const { name, config, engines, bin } = manifest;
  const identity = { name, version: manifest.version };
  if (manager.berry)
    return { ...common, ...fieldVariables(identity), npm_package_json, PROJECT_CWD: manager.top };

  const classic = {
    ...common,
    npm_lifecycle_script: manifest.scripts?.[script] ?? '',
    NODE: process.execPath,
  };
  if (manager.name === 'yarn') {
    const argv = JSON.stringify({
      remain: [],
      cooked: ['run', script],
      original: scriptCommand(manager, script).slice(1),
    });
    return {
      ...classic,
      ...fieldVariables({ ...manifest, bin: namedBins(manifest) }),
      npm_config_argv: argv,
    };
  }
  if (manager.name === 'pnpm') {
    const fields = Number.parseInt(version, 10) < 10 ? manifest : { ...identity, config, engines, bin };
    const own = { npm_command: 'run-script', PNPM_SCRIPT_SRC_DIR: folder };
    return { ...classic, ...fieldVariables(fields), npm_package_json, ...own };
  }
  return {
    ...classic,
    ...fieldVariables({ ...identity, config, engines, bin: namedBins(manifest) }, 'as npm'),
    npm_package_json,
    npm_command: script === 'test' ? 'test' : Number.parseInt(version, 10) < 11 ? 'run-script' : 'run',
    npm_config_local_prefix: manager.top,
  };
}

/** npm keeps the characters of a key, and gives `false` as no text. */
function fieldVariables(fields: object, style?: 'as npm'): Record<string, string> {
  const flatten = (name: string, value: unknown): [string, string][] => {
    if (value === null || (style && value === false)) return [[name, '']];
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean')
      return [[name, String(value)]];
    return Object.entries(value ?? {}).flatMap(([key, item]) =>
      key === 'readme' ? [] : flatten(`${name}_${style ? key : key.replaceAll(/\W/g, '_')}`, item),
    );
  };
  return Object.fromEntries(flatten('npm_package', fields));
}

/** A lone `bin` has the package's name. */
function namedBins({ name, bin }: Manifest): Record<string, string> {
  const bins = typeof bin === 'string' ? { [basename(String(name))]: bin } : (bin ?? {});
  return Object.fromEntries(Object.entries(bins).map(([key, path]) => [key, normalize(String(path))]));
}

/** pnpm starts an installed program through a shell script, whose NODE_PATH lets it find hoisted packages. */
export function programVariables(file: string | undefined, env: NodeJS.ProcessEnv): Record<string, string> {
  const isShim = file !== undefined && !lstatSync(file).isSymbolicLink();
  const path = isShim && /^ *export NODE_PATH="([^"$]+)"$/m.exec(textOf(file))?.[1];
  return path ? { NODE_PATH: [path, env.NODE_PATH].filter(Boolean).join(delimiter) } : {};
}

/** The version of the package whose `bin` folder holds the program. */
function versionAt(program: string | undefined): string {
  const manifest = program ? textOf(join(dirname(program), '..', 'package.json')) : '';
  return /"version"\s*:\s*"([^"]+)"/.exec(manifest)?.[1] ?? '?';
}
