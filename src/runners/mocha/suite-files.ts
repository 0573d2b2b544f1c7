import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import type { Init } from '../../protocol/worker.ts';
import { specsOf, type Configured } from './options.ts';
import { suiteData } from './suite-data.ts';

export interface SuiteFiles {
  files: string[];
  /** The files that Mocha's config now leaves out. A prewarmed worker has the list from the listing cache. */
  leftOut: Set<string>;
}

/** The files that a worker loads as it starts. Undefined where the project loads file by file. */
export function suiteFiles(
  { fileList, suite }: Init,
  { internals, options }: Configured,
): SuiteFiles | undefined {
  if (fileList === undefined) return undefined;
  const files = readFileSync(fileList, 'utf8').split('\0').slice(0, -1);
  const specs = suiteData(suite).chosen ? files.map((file) => relative('.', file)) : specsOf(options);
  // Mocha warns of a pattern that matches nothing, and the listing has already shown that warning.
  const { warn } = console;
  console.warn = ignore;
  try {
    const found = new Set(internals.findSpecs(specs, options));
    return { files, leftOut: new Set(files.filter((file) => !found.has(file))) };
  } finally {
    console.warn = warn;
  }
}
