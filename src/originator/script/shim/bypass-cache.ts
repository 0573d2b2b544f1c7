// In a partial run, keeps the task runner of this process from caching tests or replaying them; see
// ../task-caches.ts. Its flags and the script's variables outrank those that Gorgon started the script with.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { foldersUp } from '../../../base/fs/folders-up.ts';
import type { ShimSettings } from './settings.ts';

const TURBO_NOT_RUN =
  /^(?:bin|boundaries|completion|config|daemon|gen|generate|info|link|log(?:in|out)|ls|prune|query|scan|telemetry|unlink|watch)$/;
const LAGE_NOT_RUN = /^(?:affected|cache|exec|info|init|server)$/;

/** Such a task is taken to run no tests, so it may still be replayed. */
const isBuild = (task: string, command = ''): boolean =>
  /^(?:build|bundle|codegen|compile|generate)(?:[:-]|$)/.test(task) &&
  !/test|spec|jest|mocha|playwright/.test(`${task} ${command}`);

export function bypassCache(name: string, settings: ShimSettings): void {
  const dashes = process.argv.indexOf('--');
  const own = process.argv.slice(2, dashes === -1 ? undefined : dashes);
  const command = own.find((word) => !word.startsWith('-'));
  const replace = (args: string[]): unknown => process.argv.splice(2, own.length, ...args);
  if (name === 'nx' || name === 'lerna') process.env.NX_SKIP_NX_CACHE = 'true';
  else if (name === 'wireit') forgetFingerprints();
  else if (name === 'lage' && command && !LAGE_NOT_RUN.test(command)) replace([...own, '--no-cache']);
  else if (name === 'turbo' && command && !TURBO_NOT_RUN.test(command)) replace(turboArgs(own, settings));
}

function turboArgs(given: string[], { folder, caches }: ShimSettings): string[] {
  const isValue = (word: string, flag = ''): boolean =>
    /^--cache(?:-dir)?$/.test(flag) ||
    (/^--(?:force|remote-.*only)$/.test(flag) && /^(?:true|false)$/.test(word));
  const args = given.filter(
    (word, at) =>
      !/^--(?:cache|cache-dir|no-cache|force|remote-only|remote-cache-read-only)(?:=|$)/.test(word) &&
      !isValue(word, given[at - 1]),
  );
  for (const name of ['CACHE', 'CACHE_DIR', 'FORCE', 'REMOTE_ONLY', 'REMOTE_CACHE_READ_ONLY'])
    Reflect.deleteProperty(process.env, `TURBO_${name}`);
  if (!hasCacheFlag()) return [...args, '--force', '--no-cache'];

  const builds = fs.mkdtempSync(join(folder, 'turbo-'));
  const cached = [...args, '--cache=local:r', `--cache-dir=${builds}`];
  const isUsual = args.length === given.length && !process.env.npm_lifecycle_script?.includes('TURBO_');
  if (caches === 'builds' && isUsual) linkBuilds(cached, builds);
  return cached;
}

/** Turborepo has `--cache` since 2.3. A global one hands over to the project's. */
function hasCacheFlag(): boolean {
  const require = createRequire(fs.realpathSync(process.argv[1] ?? '.'));
  try {
    const manifest = require.resolve('turbo/package.json', { paths: ['.', process.argv[1] ?? '.'] });
    return !/^(?:1|2\.[012])\./.test((require(manifest) as { version: string }).version);
  } catch {
    // The older flags work in every version.
    return false;
  }
}

/** Fills an empty cache with the entries of this run's builds. */
function linkBuilds(args: string[], builds: string): void {
  const cache = foldersUp(process.cwd())
    .map((folder) => join(folder, '.turbo', 'cache'))
    .find((folder) => fs.existsSync(folder));
  if (!cache) return;
  const words = [process.argv[1] ?? '', ...args, '--dry=json', ...process.argv.slice(afterFlags())];
  const { stdout } = spawnSync(process.execPath, words, { encoding: 'utf8', maxBuffer: 2 ** 28 });
  try {
    const { tasks } = JSON.parse(stdout) as { tasks: { task: string; command: string; hash: string }[] };
    const files = tasks
      .filter(({ task, command }) => isBuild(task, command))
      .flatMap(({ hash }) => [`${hash}.tar.zst`, `${hash}-meta.json`, `${hash}-manifest.json`]);
    for (const file of new Set(files.filter((each) => fs.existsSync(join(cache, each)))))
      fs.symlinkSync(join(cache, file), join(builds, file));
  } catch {
    // The builds then run again, and the real run reports what is wrong.
  }
}

const afterFlags = (): number => (process.argv.includes('--') ? process.argv.indexOf('--') : Infinity);

/** Wireit skips a script whose `.wireit/<name in hex>/fingerprint` is current, and has no switch for that. */
function forgetFingerprints(): void {
  process.env.WIREIT_CACHE = 'none';
  const isTests = (path: unknown): boolean => {
    const [, hex] = /\/\.wireit\/([\da-f]+)\/fingerprint$/.exec(typeof path === 'string' ? path : '') ?? [];
    return hex !== undefined && !isBuild(Buffer.from(hex, 'hex').toString());
  };
  const { readFile, writeFile } = fs.promises;
  Object.assign(fs.promises, {
    readFile: (...args: Parameters<typeof readFile>) =>
      isTests(args[0]) ? Promise.resolve('') : readFile(...args),
    writeFile: (...args: Parameters<typeof writeFile>) =>
      isTests(args[0]) ? Promise.resolve() : writeFile(...args),
  });
  syncBuiltinESMExports();
}
