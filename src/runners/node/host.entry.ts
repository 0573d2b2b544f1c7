// The host. Like the main process of `node --test`, it runs global set-up and teardown, and no test.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { serveHost } from '../worker-kit/serve.ts';
import { readArguments } from './arguments.ts';
import { globalSetupOf } from './config-file.ts';

interface GlobalSetup {
  globalSetup?: () => Promise<void>;
  globalTeardown?: () => Promise<void>;
}

await serveHost(async ({ init: { suite } }) => {
  const { options } = readArguments([...suite.nodeArgs, ...suite.args]);
  const path = resolve(globalSetupOf(options, process.cwd()) ?? '');
  const { globalSetup, globalTeardown } = (await import(pathToFileURL(path).href)) as GlobalSetup;
  await globalSetup?.();
  return { tearDown: globalTeardown };
});
