// The project's package manager: which it is, how it runs a script, and what it adds to a script's environment.
import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { findProgram } from '../../base/process/find-program.ts';
import { homeFolder } from '../../config/locate.ts';
import type { Manifest } from '../../runners/runner.ts';
import { readManifest } from '../manifest.ts';
import { foldersUp, realOrSame } from '../paths.ts';

export interface PackageManager {
  name: 'npm' | 'pnpm' | 'yarn';
  /** Yarn 2 or later. */
  berry: boolean;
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
    const field = textOf(join(top, 'package.json')).match(/"packageManager"\s*:\s*"(\w+)@(\d+)/);
    const name =
      NAMES.find((each) => each === field?.[1]) ??
      NAMES.find((each) => SIGNS[each].some((file) => existsSync(join(top, file))));
    if (!name) continue;
    if (name === 'npm' || !findProgram(name, env)) return { name: 'npm', berry: false, top };
    const berry = name === 'yarn' && (Number(field?.[2]) > 1 || existsSync(join(top, '.yarnrc.yml')));
    return { name, berry, top };
  }
  return { name: 'npm', berry: false, top: folder };
}

/** The command that runs a script, with `args` at the end of it. */
export function scriptCommand({ name }: PackageManager, script: string, args: string[] = []): string[] {
  const passed = name === 'npm' && args.length > 0 ? ['--', ...args] : args;
  return [name, ...(script === 'test' ? [] : ['run']), script, ...passed];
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
  const { name, version, config, engines, bin } = manifest;
  // Yarn 1 gives all of package.json.
  const fields =
    manager.name === 'yarn' && !manager.berry ? manifest : { name, version, config, engines, bin };
  const program = findProgram(manager.name, env);
  const execPath = program && realOrSame(program);
  const agent = `${manager.name}/${versionAt(execPath)} node/${process.version} ${process.platform} ${process.arch}`;
  return {
    ...Object.fromEntries(flatten('npm_package', fields)),
    npm_package_json: join(folder, 'package.json'),
    npm_lifecycle_event: script,
    npm_lifecycle_script: manifest.scripts?.[script] ?? '',
    npm_command: script === 'test' && manager.name === 'npm' ? 'test' : 'run-script',
    npm_config_user_agent: agent,
    npm_config_local_prefix: manager.top,
    ...(execPath && { npm_execpath: execPath }),
    npm_node_execpath: process.execPath,
    NODE: process.execPath,
    INIT_CWD: cwd,
  };
}

/** pnpm starts an installed program through a shell script, whose NODE_PATH lets it find hoisted packages. */
export function programVariables(file: string | undefined, env: NodeJS.ProcessEnv): Record<string, string> {
  const isShim = file !== undefined && !lstatSync(file).isSymbolicLink();
  const path = isShim && /^ *export NODE_PATH="([^"$]+)"$/m.exec(textOf(file))?.[1];
  return path ? { NODE_PATH: [path, env.NODE_PATH].filter(Boolean).join(delimiter) } : {};
}

function flatten(name: string, value: unknown): [string, string][] {
  if (value === null || value === false) return [[name, '']];
  if (typeof value === 'string' || typeof value === 'number' || value === true)
    return [[name, String(value)]];
  if (typeof value !== 'object') return [];
  return Object.entries(value as Manifest).flatMap(([key, item]) =>
    key === 'readme' ? [] : flatten(`${name}_${key.replaceAll(/\W/g, '_')}`, item),
  );
}

/** The version of the package whose `bin` folder holds the program. */
function versionAt(program: string | undefined): string {
  const manifest = program ? textOf(join(dirname(program), '..', 'package.json')) : '';
  return /"version"\s*:\s*"([^"]+)"/.exec(manifest)?.[1] ?? '?';
}

function textOf(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    // A file that is missing or unreadable sets nothing. The manager itself reports the second.
    return '';
  }
}
