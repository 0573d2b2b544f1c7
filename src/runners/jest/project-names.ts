import { relative } from 'node:path';
import type { ProjectConfig } from './shapes.ts';

/** A name for each project, the same on every machine: Jest's own id is a hash of an absolute path. */
export function projectNames(configs: ProjectConfig[]): Map<ProjectConfig, string> {
  if (configs.length === 1) return new Map(configs.map((config) => [config, '']));
  const plain = configs.map(
    (config) => config.displayName?.name || relative(process.cwd(), config.rootDir) || 'project',
  );
  return new Map(
    configs.map((config, index) => {
      const name = plain[index] ?? '';
      return [config, plain.indexOf(name) === plain.lastIndexOf(name) ? name : `${name} #${index + 1}`];
    }),
  );
}
