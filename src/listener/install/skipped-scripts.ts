// A package manager may skip install scripts and still exit 0. Tests then fail for want of a native build or a
// generated file, far from the cause. This finds out which packages were affected, and why.
import { existsSync, lstatSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { parse } from 'yaml';
import * as z from 'zod';
import { namesIn, textOf } from '../../base/fs/read-or-empty.ts';
import { runCommand } from '../../base/process/run-command.ts';

/** An install that has succeeded. */
export interface FinishedInstall {
  command: string[];
  /** The absolute folder that it ran in. */
  cwd: string;
  env: NodeJS.ProcessEnv;
  output: string;
  signal: AbortSignal;
}

interface Skipped {
  packages: string[];
  advice: string;
}

const OWN = 'the project itself';
const MOST_NAMED = 10;
const CONFIG_MS = 60_000;
const INSTALL_SCRIPTS = ['preinstall', 'install', 'postinstall'];
const SETTINGS_FILES = ['.npmrc', '.yarnrc', '.yarnrc.yml', 'pnpm-workspace.yaml'];
const SCRIPTS_OFF = /^[ \t]*(?:[\w.-]*ignore-?scripts\W+true|enableScripts\W+false)/im;

const names = z.array(z.string()).catch([]);
const table = z.record(z.string(), z.unknown()).catch({});
const pnpmRecord = z.object({ ignoredBuilds: names, pendingBuilds: names });
const manifest = z.object({ scripts: table, dependencies: table, devDependencies: table });

/** What the originator must be told of a project's install, if anything. `label` is such as `npm ci`. */
export async function skippedScriptsWarning(
  label: string,
  install: FinishedInstall,
): Promise<string | undefined> {
  // The project's own choice holds on the developer's machine too.
  const settings = SETTINGS_FILES.map((name) => textOf(join(install.cwd, name))).join('\n');
  if (SCRIPTS_OFF.test(settings) || install.command.join(' ').includes('--ignore-scripts')) return undefined;

  const { packages = [], advice } = (await skippedScripts(install)) ?? {};
  // Gorgon brings esbuild into a project, and uses it as it is. That must not earn every job a warning.
  const { dependencies, devDependencies } = manifestIn(install.cwd);
  const direct = { ...dependencies, ...devDependencies };
  const named = packages.filter((name) => name !== 'esbuild' || name in direct || !('gorgon' in direct));
  if (named.length === 0) return undefined;
  const more = named.length > MOST_NAMED ? ` and ${named.length - MOST_NAMED} more` : '';
  const list = named.slice(0, MOST_NAMED).join(', ') + more;
  return `On a listener, ${label} skipped the install scripts of ${list}, so what they build is missing. ${advice}`;
}

export async function skippedScripts(install: FinishedInstall): Promise<Skipped | undefined> {
  const { cwd } = install;
  const output = stripVTControlCharacters(install.output);
  const record = read(join(cwd, 'node_modules', '.modules.yaml'), parse, pnpmRecord);
  const turnedOff = `Turn off ignore-scripts in the settings or variables of the listener's account on ${hostname()}, then add --reinstall.`;
  const found: Skipped[] = [
    {
      packages: blockedByNpm(output, cwd),
      advice:
        'Allow or deny each under "allowScripts" in package.json, as `npm install-scripts approve <name>` does.',
    },
    {
      packages: record.ignoredBuilds.map(withoutVersion),
      advice: 'Allow or deny each with `pnpm approve-builds`.',
    },
    {
      packages: [...output.matchAll(/YN0004: \W*?([@\w]\S*) lists build scripts/g)].map(([, id = '']) =>
        withoutVersion(id),
      ),
      advice:
        'Set "built" for each under "dependenciesMeta" in package.json, or "enableScripts" in .yarnrc.yml.',
    },
    {
      packages: record.pendingBuilds.map((id) => (id === '.' ? OWN : withoutVersion(id))),
      advice: turnedOff,
    },
    { packages: await ignoredByNpmOrYarn({ ...install, output }), advice: turnedOff },
  ];
  const first = found.find(({ packages }) => packages.length > 0);
  return first && { ...first, packages: [...new Set(first.packages)] };
}

/** npm 11 prints much the same list, but runs the scripts. */
function blockedByNpm(output: string, cwd: string): string[] {
  const [, list = ''] = output.split(/had install scripts blocked.*/);
  return [...list.matchAll(/^npm warn \S+ {3}(\S+) \((\w+):/gm)].flatMap(([, id = '', firstScript]) => {
    const name = withoutVersion(id);
    // `prepare` is listed last, and also for a tarball or git package, which has had it when it was packed.
    const installed = lstatSync(join(cwd, 'node_modules', name), { throwIfNoEntry: false });
    return firstScript === 'prepare' && !installed?.isSymbolicLink() ? [] : [name];
  });
}

/** Under `ignore-scripts`, Yarn 1 names no package, and npm says nothing at all. */
async function ignoredByNpmOrYarn({ command, cwd, env, output, signal }: FinishedInstall): Promise<string[]> {
  const [program = ''] = command;
  const isNpm = basename(program) === 'npm';
  if (!isNpm && !output.includes('Ignored scripts due to flag')) return [];
  const packages = [...(hasScript(cwd, [...INSTALL_SCRIPTS, 'prepare']) ? [OWN] : []), ...withScripts(cwd)];
  if (!isNpm || packages.length === 0) return packages;
  return (await ignoresScripts(program, { cwd, env, signal })) ? packages : [];
}

/** Whether any of a package manager's settings turns install scripts off. */
export async function ignoresScripts(
  program: string,
  where: Pick<FinishedInstall, 'cwd' | 'env' | 'signal'>,
): Promise<boolean> {
  const asked = [program, 'config', 'get', 'ignore-scripts'];
  return /^true$/m.test((await runCommand(asked, { ...where, timeoutMs: CONFIG_MS })).output);
}

/** The installed packages that have an install script. Links are not entered, as they may lead in a circle. */
function withScripts(folder: string): string[] {
  const modules = join(folder, 'node_modules');
  return namesIn(modules)
    .flatMap((name) => (name[0] === '@' ? namesIn(join(modules, name)).map((own) => `${name}/${own}`) : name))
    .flatMap((name) => {
      const root = join(modules, name);
      const builds = hasScript(root, INSTALL_SCRIPTS) || existsSync(join(root, 'binding.gyp'));
      return [...(builds ? [name] : []), ...(lstatSync(root).isDirectory() ? withScripts(root) : [])];
    });
}

function hasScript(folder: string, events: string[]): boolean {
  const { scripts } = manifestIn(folder);
  return events.some((event) => event in scripts);
}

const manifestIn = (folder: string): z.infer<typeof manifest> =>
  read(join(folder, 'package.json'), JSON.parse, manifest);

const withoutVersion = (id: string): string => id.replace(/(?<=.)@.*/, '');

function read<T>(file: string, parseText: (text: string) => unknown, schema: z.ZodType<T>): T {
  try {
    return schema.parse(parseText(textOf(file).trim()));
  } catch {
    // A file that is missing or damaged names nothing, and the install has succeeded all the same.
    return schema.parse({});
  }
}
