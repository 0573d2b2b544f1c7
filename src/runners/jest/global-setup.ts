import { relative } from 'node:path';
import { inspect } from 'node:util';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Configs } from './api.ts';
import type { Jest } from './internals.ts';
import { withoutOwnFrames } from './results.ts';

/**
 * Runs the hook's modules as Jest does: each once, with the first project that names it, and the root
 * config's last.
 */
export async function runGlobalHooks(
  jest: Jest,
  hook: 'globalSetup' | 'globalTeardown',
  { globalConfig, configs }: Configs,
): Promise<void> {
  for (const path of new Set([...configs, globalConfig].map((config) => config[hook]))) {
    const config = configs.find((candidate) => candidate[hook] === path) ?? configs[0];
    if (!path || !config) continue;
    try {
      const transformer = await jest('@jest/transform').createScriptTransformer(config);
      await transformer.requireAndTranspileModule(path, async (exported: unknown) => {
        if (typeof exported !== 'function') throw new TypeError('The file must export a function.');
        await Reflect.apply(exported, undefined, [globalConfig, config]);
      });
    } catch (error) {
      const cause = withoutOwnFrames(inspect(error));
      throw new GorgonError(`Jest's ${hook} ${relative(process.cwd(), path)} failed: ${cause}`);
    }
  }
}
