// A worker with a Vitest of its own: for pools of threads, browsers, custom pools and unknown versions.
import { serveWorker } from '../worker-kit/serve.ts';
import type { Reporter } from './api.ts';
import { separateViteCaches } from './browser.ts';
import { watchForks } from './forks.ts';
import { closeVitest, everyProject, openVitest, prepareToRun } from './instance.ts';
import { hasKnownInternals, keepTinypoolWorkers } from './internals.ts';
import { restoreProvidedContext } from './provided-context.ts';
import { SpecIndex } from './spec-index.ts';
import { suiteData } from './suite-data.ts';
import { VitestWorker } from './worker.ts';

await serveWorker(async (manager) => {
  const { suite, hostData, scratch } = manager.init;
  const { VITEST_POOL_ID, VITEST_WORKER_ID } = process.env;
  watchForks();
  const reporter: Reporter = {};
  const instance = await openVitest(suite, {
    reporter: {
      // Vitest copies its options, so the hooks that the worker sets later are reached through these.
      onUserConsoleLog: (log) => reporter.onUserConsoleLog?.(log),
      onTestModuleCollected: () => reporter.onTestModuleCollected?.(),
      onTestModuleEnd: () => reporter.onTestModuleEnd?.(),
    },
  });
  const { vitest, framework } = instance;
  for (const { config } of everyProject(vitest)) config.globalSetup = [];
  separateViteCaches(everyProject(vitest), Number(VITEST_POOL_ID));
  if (typeof hostData === 'string') restoreProvidedContext(vitest, hostData);
  if (framework.major === 3 && hasKnownInternals(vitest)) await keepTinypoolWorkers(framework);
  const worker = new VitestWorker({
    manager,
    instance,
    reporter,
    specIndex: new SpecIndex(vitest, await prepareToRun(instance, scratch), suiteData(suite).projects),
    env: { VITEST_POOL_ID, VITEST_WORKER_ID },
    log: process.stdout.fd,
    onBroken: () => process.exit(1),
  });
  return { run: (file) => worker.run(file), close: () => worker.close(() => closeVitest(vitest)) };
});
