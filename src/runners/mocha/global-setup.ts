// Mocha's global fixtures: `mochaGlobalSetup` and `mochaGlobalTeardown`.
import type { Init } from '../../protocol/worker.ts';
import type { Options } from './api.ts';
import type { Configured } from './options.ts';

/** Runs the global set-up, and returns the function that runs the teardown. */
export async function setUpFixtures({ internals, options }: Configured): Promise<() => Promise<void>> {
  const { globalSetup, globalTeardown } = options;
  const mocha = new internals.Mocha({ globalSetup, globalTeardown, reporter: 'base' });
  const context = {};
  await mocha.runGlobalSetup(context);
  return async () => {
    await mocha.runGlobalTeardown(context);
  };
}

/**
 * A teardown that can fail, and that has no set-up to undo, checks what the tests did. So it runs in each
 * worker, where it can see that.
 */
export function teardownChecksTests({ globalSetup, globalTeardown }: Options, { fileList }: Init): boolean {
  const listOf = (fixtures: unknown): unknown[] => [fixtures ?? []].flat();
  const canFail = (fixture: unknown): boolean =>
    /\b(throw|exit|assert|expect|reject)\b/.test(String(fixture));
  return fileList !== undefined && listOf(globalSetup).length === 0 && listOf(globalTeardown).some(canFail);
}
