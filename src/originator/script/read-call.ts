// Turns what a shim offers into a call, or says why the framework must run natively.
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { foldersUp } from '../../base/fs/folders-up.ts';
import { isInside, realOrSame } from '../../project/paths.ts';
import type { Call, CallWords } from '../../project/script/call.ts';
import { HARMLESS, OF_TOOLS } from '../../project/script/expansions.ts';
import { runnerNamed } from '../../runners/registry.ts';
import type { CallRequest } from './shim/settings.ts';
import { withoutTaskCaches } from './task-caches.ts';

/** The shell's own, and ours. */
const NOT_THE_SCRIPTS = /^(?:_|SHLVL|PWD|OLDPWD|PATH|GORGON_(?:SCRIPT|PROCESS_TAG))$/;
const CACHE_SWITCHES = Object.keys(withoutTaskCaches(''));
/** An argument that Gorgon drops, and that names a file which a later step may read. */
const WRITES_A_FILE = /destination[= ](?!std(?:out|err)\b)/;

/** `base` is the environment that the command was started from. `texts` are the scripts that it runs. */
export function withEnvironment(
  words: CallWords,
  request: CallRequest,
  base: NodeJS.ProcessEnv,
  texts: string[],
): Call {
  const { ownVariables, portableEnv } = runnerNamed(words.runner);
  const env = portableEnv?.(request.env) ?? request.env;
  const text = [...texts, env.npm_lifecycle_script].join('\n');
  // A variable that the script assigns must travel, even if the user's has the same value.
  const assigned = new Set([...text.matchAll(/(\w+)=/g)].map(([, name]) => name));
  const isScripts = (name: string): boolean =>
    !NOT_THE_SCRIPTS.test(name) && !CACHE_SWITCHES.includes(name) && !ownVariables?.test(name);
  const set = Object.entries(env).filter(
    ([name, value]) =>
      isScripts(name) && (value !== base[name] || assigned.has(name) || name.startsWith('npm_')),
  );
  const unset = Object.keys(base).filter(
    (name) => isScripts(name) && base[name] !== undefined && !(name in env),
  );
  const known = new Set(base.PATH?.split(delimiter));
  const path = (env.PATH ?? '').split(delimiter).filter((entry) => entry && !known.has(entry));
  const standsAlone =
    !text.includes('$') && set.every(([name]) => HARMLESS.test(name) || OF_TOOLS.test(name));
  return { ...words, env: Object.fromEntries(set), unset, path, standsAlone };
}

export function whyNative(call: CallWords, request: CallRequest, root: string): string | undefined {
  const { cwd, words, isCaptured, nodeVersion } = request;
  if (isCaptured) return 'Another program reads its output.';
  if (!isInside(cwd, root))
    return 'It runs outside the project. Put gorgon.json in a folder that holds both.';
  if (WRITES_A_FILE.test(call.dropped?.join(' ') ?? ''))
    return "It writes a report of its own. Gorgon's --json and --junit can replace that.";
  if (words[0] !== 'node') return undefined;
  if (nodeVersion !== process.versions.node)
    return `It runs on Node ${nodeVersion}, and Gorgon on ${process.versions.node}. Start Gorgon with that Node.`;
  return call.programAt > 0 && isOtherCopy(resolve(cwd, words[call.programAt] ?? ''), cwd)
    ? 'It is not the version that its folder has installed.'
    : undefined;
}

/** A runner loads the framework that Node finds from the suite's folder. */
function isOtherCopy(program: string, cwd: string): boolean {
  const own = manifestAt(foldersUp(dirname(realOrSame(program)), 'beyond git').slice(0, 2));
  if (!own?.name || !/jest|vitest|mocha|playwright/.test(own.name)) return false;
  const { name } = own;
  const installed = manifestAt(
    foldersUp(cwd, 'beyond git').map((folder) => join(folder, 'node_modules', name)),
  );
  return installed !== undefined && installed.version !== own.version;
}

function manifestAt(folders: string[]): { name?: string; version?: string } | undefined {
  const file = folders.map((folder) => join(folder, 'package.json')).find((path) => existsSync(path));
  return file ? (JSON.parse(readFileSync(file, 'utf8')) as { name?: string; version?: string }) : undefined;
}
