import { delimiter, dirname, join } from 'node:path';
import { withoutSecrets } from '../base/process/environment.ts';
import type { Suite } from '../protocol/job.ts';
import { withPlugAndPlay } from './plug-and-play.ts';

/** The environment that a suite's framework gets, with the project's binaries on PATH as under `npm test`. */
export function suiteEnv(suite: Suite, cwd: string, base: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const env = withPlugAndPlay({ ...withoutSecrets(base), ...suite.env }, cwd);
  const binaries: string[] = [];
  for (let folder = cwd; folder !== dirname(folder); folder = dirname(folder)) {
    binaries.push(join(folder, 'node_modules', '.bin'));
  }
  const path = [...new Set([...binaries, ...(env.PATH?.split(delimiter) ?? [])])];
  return { ...env, PATH: path.join(delimiter), PWD: cwd };
}
