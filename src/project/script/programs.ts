// What Gorgon knows of the programs that test scripts run, beside the frameworks that it has runners for.
import { basename } from 'node:path';

const oneOf = (names: string): RegExp => new RegExp(`^(?:${names.trim().split(/\s+/).join('|')})$`);

/** Shells, package managers and task runners: all that they do is start other commands. */
export const LAUNCHERS = oneOf(`sh bash dash zsh env npm npx pnpm pnpx yarn yarnpkg bun corepack run-s run-p
  npm-run-all2? concurrently conc turbo nx lerna lage wireit wsrun ultra moon nps cross-env(?:-shell)?`);

/** They set up variables or a measurement, and run the command that follows. */
export const WRAPPERS = oneOf('c8 nyc dotenv dotenv-cli dotenvx env-cmd xvfb-run time timeout nice');

/** Test frameworks that Gorgon has no runner for. */
export const OTHER_FRAMEWORKS = oneOf(`ava tap tape uvu jasmine karma qunit borp lab cucumber-js cypress wdio
  web-test-runner wtr testem ember ng poku bats prove nodeunit vows mochify testcafe nightwatch istanbul`);

/** A path that is named as a test is. */
export const TEST_FILE = /(?:^|\/)(?:tests?|specs?|__tests__)(?:\/|[._-]|$)|[._-](?:test|spec)\.\w+$/;

/** They watch files or serve them, and never end. */
const WATCHERS = oneOf(`nodemon watch(?:er)? watchexec entr onchange chokidar npm-watch tsc-watch node-dev
  webpack-dev-server http-server live-server serve`);
const WATCH_OPTION = /^--watch(?:All)?(?:=true)?$/;

/** Their `-w` means `--watch`. */
const HAVE_SHORT_WATCH = oneOf('tsc babel rollup webpack swc sass ava tap');

/** The shell's own commands, and the small tools that only move files or print. */
export const TRIVIAL =
  oneOf(String.raw`echo printf exit true false : test \[ sleep wait rm mkdir cp mv ln touch cat
  rimraf mkdirp del shx tee which`);

/** The commands that change the shell's own variables or folder. */
export const SETTERS = oneOf(String.raw`export unset set \. source eval cd pushd popd umask ulimit`);

/** Where a framework's name follows one of these, it is no call of it on this machine. */
const NEVER_WRAP = oneOf(`eslint prettier standard xo biome oxlint tsc babel git concurrently conc docker
  docker-compose podman kubectl ssh vagrant sudo`);

export const mayWrap = (program: string): boolean =>
  ![NEVER_WRAP, TRIVIAL, SETTERS, WATCHERS, OTHER_FRAMEWORKS].some((names) => names.test(program));

/**
 * Task runners that read the output of their commands, only to label it or keep it in order. Each does so when
 * an argument matches one of its shell patterns.
 */
export const MULTIPLEXERS: Record<string, string[]> = {
  ...Object.fromEntries(
    'turbo nx lerna lage wireit wsrun ultra moon concurrently conc run-s run-p npm-run-all npm-run-all2'
      .split(' ')
      .map((name) => [name, ['*']]),
  ),
  pnpm: ['-r', '--recursive', 'recursive', 'multi', 'm', '--filter*', '-F*', '--parallel', '--stream', '/*/'],
  yarn: ['foreach'],
  bun: ['--filter*', '-F', '--workspaces'],
};

/** `jest` for `node_modules/.bin/jest` and `node_modules/jest/bin/jest.js`. Any other word stays. */
export function programName(word: string): string {
  const [, name, file = ''] = /(?:^|.*\/)node_modules\/(?:@[^/]+\/)?([^/]+)\/(.+)/.exec(word) ?? [];
  if (name === undefined) return word;
  if (word.endsWith('/@playwright/test/cli.js')) return 'playwright';
  const stem = basename(file).replace(/\.[cm]?js$/, '');
  return name !== '.bin' && /^(?:cli|bin|index|main|run|cmd|entrypoint)$|-cli$/.test(stem) ? name : stem;
}

/** Node's options whose value is the next word, and may be a path into node_modules. */
const NODE_OPTION_WITH_VALUE =
  /^(?:-r|-C|--(?:require|import|(?:experimental-)?loader|conditions|env-file|disable-warning|unhandled-rejections))$/;

/** The index of the file that `node` runs, or -1. */
export function mainFileAt(words: string[]): number {
  return words.findIndex(
    (word, at) => at > 0 && !word.startsWith('-') && !NODE_OPTION_WITH_VALUE.test(words[at - 1] ?? ''),
  );
}

/** `yarn` for `.yarn/releases/yarn-4.1.0.cjs`. */
export const shortName = (file: string): string =>
  basename(programName(file)).replace(/(?:-[\d.]+)?\.(?:[cm]?[jt]s|sh)$/, '');

/** The name of the program that a process runs, which for Node is its main file. */
export function runningProgram(words: string[]): string {
  return shortName(words[basename(words[0] ?? '') === 'node' ? Math.max(0, mainFileAt(words)) : 0] ?? '');
}

/** Whether a process watches files or serves them, and so never ends by itself. */
export function watches(words: string[]): boolean {
  const program = runningProgram(words);
  if (LAUNCHERS.test(program)) return false;
  return (
    WATCHERS.test(program) ||
    words.some((word) => WATCH_OPTION.test(word)) ||
    (words.includes('-w') && HAVE_SHORT_WATCH.test(program)) ||
    (/^(?:tsx|webpack|next|parcel|vite)$/.test(program) &&
      words.some((word) => /^(?:watch|serve|dev)$/.test(word))) ||
    (program === 'vite' && !words.includes('build'))
  );
}

/** A test framework's arguments, changed so that it runs once and does not watch. */
export function runOnce(program: string, args: string[]): string[] {
  const short = HAVE_SHORT_WATCH.test(program) || /mocha|vitest/.test(program);
  const kept = args.filter((word) => !WATCH_OPTION.test(word) && !(short && word === '-w'));
  const has = (pattern: RegExp): boolean => kept.some((word) => pattern.test(word));
  if (program === 'ng' && /^t(?:est)?$/.test(kept[0] ?? '') && !has(/^--(?:no-)?watch/))
    return [...kept, '--watch=false'];
  if (program === 'karma' && kept[0] === 'start' && !has(/^--single-?run/i))
    return [...kept.filter((word) => word !== '--no-single-run'), '--single-run'];
  if (program !== 'vitest' || has(/^(?:run|--run|bench|list|init|typecheck|-v|--version)$/)) return kept;
  if (kept[0] === 'related') return [...kept, '--run'];
  return ['run', ...kept.slice(Number(/^(?:watch|dev)$/.test(kept[0] ?? '')))];
}
