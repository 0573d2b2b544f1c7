import type { Link } from '../worker-kit/link.ts';
import { configureWithPlugins } from './options.ts';

/** Runs Mocha's global fixtures, once for a listener. */
export async function setUpFixtures(link: Link): Promise<{ tearDown: () => Promise<void> }> {
  const { internals, options } = await configureWithPlugins(link.init.suite.args);
  const mocha = new internals.Mocha(options);
  const context = {};
  const known = new Set(Object.keys(globalThis));
  await mocha.runGlobalSetup(context);
  const added = Object.keys(globalThis).filter((name) => !known.has(name));
  if (added.length > 0) {
    const message = `mochaGlobalSetup set globals that tests cannot see (${added.join(', ')}), because it runs in a process of its own. Use process.env or a root hook plugin.`;
    await link.send({ type: 'notice', message });
  }
  const tearDown = async (): Promise<void> => {
    await mocha.runGlobalTeardown(context);
  };
  return { tearDown };
}
