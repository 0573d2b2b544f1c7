// What the listing process passes to the listeners, and a host to its workers.
import { relative } from 'node:path';
import type { Argv, GlobalConfig, ProjectConfig } from './api.ts';

/** The suite's `data`. In `cli` mode, Jest runs through its command line, once for each file. */
export type SuiteData =
  | {
      mode: 'warm';
      argv: Argv;
      projects: string[];
      /** Jest's own command would run these files in its main process. */
      inBand: boolean;
      hasGlobalHooks: boolean;
      /** Snapshot files whose test file is gone, relative to the suite's folder. */
      orphans?: string[];
    }
  /** `named`: the arguments that name a test file, which would run beside each file. */
  | { mode: 'cli'; named: string[] };

/** What a host leaves in a file for its workers, as Jest's main process does for its own. */
export interface HostData {
  globalConfig: GlobalConfig;
  projects: { name: string; config: ProjectConfig; moduleMap: unknown }[];
  /** Variables that the config or global set-up deleted. */
  unset: string[];
}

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
