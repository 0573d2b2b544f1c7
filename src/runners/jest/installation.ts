import { join } from 'node:path';
import { findFramework, type Framework } from '../worker-kit/framework.ts';

export interface Installation extends Framework {
  binary: string;
}

/** Finds the project's Jest, and makes this process look like its command line to configs and tests. */
export function enterJest(args: string[]): Installation {
  const framework = findFramework('jest', process.cwd());
  const binary = join(framework.folder, 'bin', 'jest.js');
  process.argv.splice(1, Infinity, binary, ...args);
  process.env.NODE_ENV ??= 'test';
  return { ...framework, binary };
}
