import type { Link } from '../worker-kit/link.ts';
import type { SetUp } from '../worker-kit/serve.ts';
import { exitAsMocha } from './exit.ts';
import { judgesTests, setUpFixtures } from './fixtures.ts';
import { configureWithPlugins } from './options.ts';

/** Runs Mocha's global fixtures, once for a listener. */
export async function startHost(link: Link): Promise<SetUp> {
  const configured = await configureWithPlugins(link.init.suite.args);
  const known = new Set(Object.keys(globalThis));
  const tearDown = judgesTests(configured.options, link.init) ? undefined : await setUpFixtures(configured);
  const added = Object.keys(globalThis).filter((name) => !known.has(name));
  if (added.length > 0) {
    const message = `mochaGlobalSetup set globals that tests cannot see (${added.join(', ')}), because it runs in a process of its own. Use process.env or a root hook plugin, or run with --workers 1.`;
    await link.send({ type: 'notice', message });
  }
  return {
    async tearDown() {
      await tearDown?.();
      exitAsMocha(configured.options);
    },
    forcesExit: Boolean(configured.options.exit),
  };
}
