import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { observer } from '../trace/handle.ts';
import { findFramework, type Framework } from '../worker-kit/framework.ts';
import type { VitestNode } from './api.ts';

/** Loads the project's Vitest, and makes this process look like its command line to a config. */
export async function loadVitest(args: string[]): Promise<{ framework: Framework; node: VitestNode }> {
  const framework = findFramework('vitest', process.cwd());
  process.argv.splice(1, Infinity, join(framework.folder, 'vitest.mjs'), 'run', ...args);
  process.env.TEST = 'true';
  process.env.VITEST = 'true';
  process.env.NODE_ENV ??= 'test';
  observer()?.compiles();
  const entry = createRequire(join(framework.folder, 'package.json')).resolve('vitest/node');
  return { framework, node: (await import(pathToFileURL(entry).href)) as VitestNode };
}
