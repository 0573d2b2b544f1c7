// A worker with a Vitest of its own: for pools of threads, custom pools and unknown versions.
import { serveWorker } from '../worker-kit/serve.ts';
import type { Reporter } from './api.ts';
import { Catalogue } from './catalogue.ts';
import { watchForks } from './forks.ts';
import { closeVitest, everyProject, openVitest, prepareToRun } from './instance.ts';
import { hasKnownInternals, keepTinypoolWorkers } from './internals.ts';
import { layoutOf } from './layout.ts';
import { unpackProvided } from './provided.ts';
import { Slot } from './slot.ts';

await serveWorker(async (link) => {
  const { suite, hostData, scratch } = link.init;
  const { VITEST_POOL_ID, VITEST_WORKER_ID } = process.env;
  watchForks();
  const reporter: Reporter = {};
  const instance = await openVitest(suite, {
    // Vitest copies its options, so hooks that the slot adds later are reached through these.
    onUserConsoleLog: (log) => reporter.onUserConsoleLog?.(log),
    onTestModuleCollected: () => reporter.onTestModuleCollected?.(),
    onTestModuleEnd: () => reporter.onTestModuleEnd?.(),
  });
  const { vitest, framework } = instance;
  for (const { config } of everyProject(vitest)) config.globalSetup = [];
  if (typeof hostData === 'string') unpackProvided(vitest, hostData);
  if (framework.major === 3 && hasKnownInternals(vitest)) await keepTinypoolWorkers(framework);
  const slot = new Slot({
    link,
    instance,
    reporter,
    catalogue: new Catalogue(vitest, await prepareToRun(instance, scratch), layoutOf(suite).projects),
    env: { VITEST_POOL_ID, VITEST_WORKER_ID },
    log: process.stdout.fd,
    onBroken: () => process.exit(1),
  });
  return { run: (file) => slot.run(file), close: () => slot.close(() => closeVitest(vitest)) };
});
