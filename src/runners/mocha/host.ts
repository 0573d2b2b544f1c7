import type { Connection } from '../worker-kit/connection.ts';
import type { SetUp } from '../worker-kit/serve.ts';
import { setUpFixtures, teardownChecksTests } from './global-setup.ts';
import { configureWithPlugins, exitAsMocha } from './options.ts';

/** Runs Mocha's global fixtures, once for a listener. */
export async function startHost(manager: Connection): Promise<SetUp> {
  const configured = await configureWithPlugins(manager.init.suite.args);
  const known = new Set(Object.keys(globalThis));
  const tearDown = teardownChecksTests(configured.options, manager.init)
    ? undefined
    : await setUpFixtures(configured);
  const added = Object.keys(globalThis).filter((name) => !known.has(name));
  if (added.length > 0) {
    const message = `mochaGlobalSetup set globals that tests cannot see (${added.join(', ')}), because it runs in a process of its own. Use process.env or a root hook plugin, or run with --workers 1.`;
    await manager.send({ type: 'notice', message });
  }
  return {
    async tearDown() {
      await tearDown?.();
      exitAsMocha(configured.options);
    },
    forcesExit: Boolean(configured.options.exit),
  };
}
