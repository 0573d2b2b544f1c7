// A standby for any of Jest's programs. Jest loads most of its packages at their first use, so they are named here.
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { standBy } from '../standby/stand-by.ts';
import { enterJest } from './api.ts';

// Each is a package, after the packages through which Jest reaches it. Those that every run needs come first.
const FOR_CONFIG = [
  '@jest/core jest-config',
  '@jest/core jest-config parse-json',
  '@jest/core jest-resolve',
  '@jest/core jest-runtime',
  '@jest/core jest-resolve unrs-resolver',
  '@jest/core jest-haste-map',
  '@jest/core jest-snapshot',
  '@jest/core jest-haste-map fdir',
];
const FOR_LISTING = [...FOR_CONFIG, 'jest-cli', 'jest-cli yargs', '@jest/core', '@jest/core @jest/console'];
const FOR_TESTS = [
  '@jest/core jest-runtime',
  '@jest/core jest-resolve',
  '@jest/core jest-haste-map',
  '@jest/core @jest/transform',
  '@jest/core jest-runner',
  '@jest/core jest-watcher',
  '@jest/core jest-resolve unrs-resolver',
  '@jest/core jest-config jest-environment-node',
  '@jest/core jest-config jest-environment-node jest-mock',
  '@jest/core jest-config jest-environment-node @jest/fake-timers @sinonjs/fake-timers',
  '@jest/core jest-config babel-jest',
  // Only a file that has changed is compiled, and the order must wait for a package that is loading.
  300,
  ...['helper-compilation-targets', 'template', 'parser', 'generator', 'traverse', 'helpers'].map(
    (name) => `@jest/core jest-config @babel/core @babel/${name}`,
  ),
  '@jest/core jest-config @babel/core semver',
  '@jest/core jest-config babel-jest babel-preset-jest babel-preset-current-node-syntax',
  '@jest/core @jest/transform write-file-atomic',
];
const FOR_ENTRY: Record<string, (string | number)[]> = {
  'list.entry.mjs': FOR_LISTING,
  'worker.entry.mjs': FOR_TESTS,
};

function load(chain: string): void {
  const { binary } = enterJest([]);
  createRequire(binary)(chain.split(' ').reduce((from, name) => createRequire(from).resolve(name), binary));
}

await standBy((entry) =>
  (FOR_ENTRY[basename(entry)] ?? FOR_CONFIG).map((step) =>
    typeof step === 'number' ? step : () => load(step),
  ),
);
