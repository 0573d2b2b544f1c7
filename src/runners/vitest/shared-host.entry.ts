// The host that holds one Vitest for all the workers of a listener. So the config is loaded, global set-up is
// run and each module is transformed only once. No test runs in this process.
import { closeSync, openSync } from 'node:fs';
import { ignore, within, type Deferred } from '../../base/async/async.ts';
import type { SpawnRequest } from '../../protocol/worker.ts';
import { connectToManager, takeManagerAddress } from '../worker-kit/connection.ts';
import { closeHost, describeThrown, serveSpawnRequests, startOrQuit } from '../worker-kit/serve.ts';
import type { Reporter } from './api.ts';
import { watchForks } from './forks.ts';
import {
  closeAfterFailedSetUp,
  closeVitest,
  openVitest,
  prepareToRun,
  reportExitCodeOfSetUp,
} from './instance.ts';
import { closePool, keepTinypoolWorkers, runGlobalSetup, viewOf } from './internals.ts';
import type { Outcome } from './results.ts';
import { SpecIndex } from './spec-index.ts';
import { suiteData } from './suite-data.ts';
import { VitestWorker } from './worker.ts';

const POOL_CLOSE_MS = 2000;

const address = takeManagerAddress();
const hostConnection = await connectToManager(address);
watchForks();

const { instance, specIndex } = await startOrQuit(hostConnection, async ({ init: { suite, scratch } }) => {
  const opened = await openVitest(suite);
  const { vitest, framework } = opened;
  const { projects } = suiteData(suite);
  const specs = await prepareToRun(opened, scratch);
  if (framework.major === 3) await keepTinypoolWorkers(framework);
  const planned = vitest.projects.filter(({ name }) => projects.includes(name));
  await runGlobalSetup(vitest, planned).catch((error: unknown) => closeAfterFailedSetUp(vitest, error));
  await reportExitCodeOfSetUp(hostConnection);
  return { instance: opened, specIndex: new SpecIndex(vitest, specs, projects) };
});

/** Runs one worker from `ready` to `exited`. It ends early when `killed` is resolved. */
async function serveSpawnedWorker(
  { token, env, log: logFile }: SpawnRequest,
  killed: Deferred<void>,
): Promise<void> {
  const workerConnection = await connectToManager({ socket: address.socket, token }, true);
  const log = openSync(logFile, 'a');
  const reporter: Reporter = {};
  const vitest = viewOf(instance.vitest, reporter);
  const onBroken = (): void => killed.resolve();
  const worker = new VitestWorker({
    manager: workerConnection,
    instance: { ...instance, vitest },
    reporter,
    specIndex,
    env,
    log,
    onBroken,
  });

  const serve = async (): Promise<'stopped'> => {
    await workerConnection.send({ type: 'ready' });
    for (
      let request = await workerConnection.next();
      request.type === 'run';
      request = await workerConnection.next()
    ) {
      const { tests, ...end } = await worker
        .run(request)
        .catch((error: unknown): Outcome => ({ tests: [], errors: [describeThrown(error)], replace: true }));
      await workerConnection.sendTests(tests);
      await workerConnection.send({ type: 'done', ...end });
    }
    // A pool that fails to close leaves nothing behind: `close` then kills its processes.
    await worker.close(() => within(POOL_CLOSE_MS, closePool(vitest).catch(ignore)));
    await workerConnection.send({ type: 'closed' });
    return 'stopped';
  };
  const stopped = (await Promise.race([serve(), killed.promise])) === 'stopped';
  if (!stopped) await worker.kill();
  closeSync(log);
  workerConnection.close();
  await hostConnection.send({
    type: 'exited',
    token,
    code: stopped ? 0 : null,
    signal: stopped ? null : 'SIGKILL',
  });
}

await hostConnection.send({ type: 'ready' });
await serveSpawnRequests(hostConnection, serveSpawnedWorker);
await closeHost(hostConnection, { tearDown: () => closeVitest(instance.vitest) });
