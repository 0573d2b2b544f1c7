// Does what Jest's main process does for its workers: it reads the config, builds the module map, and runs
// global set-up and teardown.
import { rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { observer } from '../trace/handle.ts';
import type { Connection } from '../worker-kit/connection.ts';
import { enterJest, type Context } from './api.ts';
import { runGlobalHooks } from './global-setup.ts';
import { hasCrawled, packagesOf } from './internals.ts';
import { projectNames, type HostData, type SuiteData } from './suite-data.ts';

export interface JestSetUp {
  hostData: HostData;
  tearDown: () => Promise<void>;
}

export async function setUpJest({ init, send }: Connection): Promise<JestSetUp> {
  const { argv, projects, orphans = [] } = init.suite.data as SuiteData & { mode: 'warm' };
  const coverage = init.suite.coverage !== undefined;
  const variables = Object.keys(process.env);
  const jest = packagesOf(enterJest(init.suite.args));
  const read = await jest('jest-config').readConfigs(
    // Global set-up often makes one database for each of `maxWorkers`.
    { seed: init.seed, ...argv, coverage, collectCoverage: coverage, maxWorkers: init.slots },
    argv.projects?.length ? argv.projects : [process.cwd()],
  );
  const { globalConfig } = read;
  const names = projectNames(read.configs);
  const configs = read.configs.filter((config) => projects.includes(names.get(config) ?? ''));
  if (configs.length < projects.length) {
    throw new GorgonError("Jest's config has other projects here than where the run was started.", {
      hint: 'If the config reads environment variables, name them in pass_env.',
    });
  }

  const cores = Math.min(init.slots, availableParallelism());
  const crawl = (): Promise<Context[]> =>
    Promise.all(
      configs.map((config) => {
        // Jest would fork its crawler's workers for even one changed file.
        const maxWorkers = hasCrawled(config) ? 1 : Math.ceil(cores / configs.length);
        return jest('jest-runtime').default.createContext(config, {
          console,
          maxWorkers,
          watchman: globalConfig.watchman,
        });
      }),
    );
  const contexts = await (observer()?.unobserved(crawl) ?? crawl());
  if (globalConfig.updateSnapshot === 'all') {
    const paths = orphans.map((path) => resolve(path));
    for (const path of paths) rmSync(path, { force: true });
    await send({ type: 'wrote', paths });
  } else if (orphans.length > 0) {
    const message = `Obsolete snapshot files, which fail Jest's run. Remove them with jest -u:\n  ${orphans.join('\n  ')}`;
    await send({ type: 'problem', message });
  }
  await runGlobalHooks(jest, 'globalSetup', { globalConfig, configs });

  const remaining = new Set(Object.keys(process.env));
  const hostData: HostData = {
    globalConfig,
    projects: contexts.map(({ config, moduleMap }) => ({
      name: names.get(config) ?? '',
      config,
      moduleMap: moduleMap.toJSON(),
    })),
    unset: variables.filter((name) => !remaining.has(name)),
  };
  return { hostData, tearDown: () => runGlobalHooks(jest, 'globalTeardown', { globalConfig, configs }) };
}
