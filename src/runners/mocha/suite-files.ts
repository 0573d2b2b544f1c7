import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import type { Init } from '../../protocol/worker.ts';
import { mochaData } from './data.ts';
import { specsOf, type Configured } from './options.ts';

export interface SuiteFiles {
  files: string[];
  /** Those that Mocha's config now leaves out. A worker that starts ahead of the listing has the last run's list. */
  leftOut: Set<string>;
}

/** What a worker loads. Undefined where the project loads file by file. */
export function suiteFiles(
  { fileList, suite }: Init,
  { internals, options }: Configured,
): SuiteFiles | undefined {
  if (fileList === undefined) return undefined;
  const files = readFileSync(fileList, 'utf8').split('\0').slice(0, -1);
  const specs = mochaData(suite.data).chosen ? files.map((file) => relative('.', file)) : specsOf(options);
  // The listing has passed on Mocha's warning for a pattern that matches nothing.
  const { warn } = console;
  console.warn = ignore;
  try {
    const found = new Set(internals.findSpecs(specs, options));
    return { files, leftOut: new Set(files.filter((file) => !found.has(file))) };
  } finally {
    console.warn = warn;
  }
}
