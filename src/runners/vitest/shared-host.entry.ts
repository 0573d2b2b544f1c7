// One Vitest for all the slots of a listener: its config is loaded, global set-up is run and each module
// is transformed once. No test runs in this process.
import { closeSync, openSync } from 'node:fs';
import { deferred, ignore, within, type Deferred } from '../../base/async/async.ts';
import type { SpawnRequest } from '../../protocol/worker.ts';
import { connectToManager, linkTarget } from '../worker-kit/link.ts';
import { closeHost, describeThrown, startOrQuit } from '../worker-kit/serve.ts';
import type { Reporter } from './api.ts';
import { Catalogue } from './catalogue.ts';
import { watchForks } from './forks.ts';
import { closeVitest, openVitest, prepareToRun, reportExitCodeOfSetUp } from './instance.ts';
import { closePool, keepTinypoolWorkers, runGlobalSetup, viewOf } from './internals.ts';
import { layoutOf } from './layout.ts';
import type { Outcome } from './results.ts';
import { Slot } from './slot.ts';

const POOL_CLOSE_MS = 2000;

const target = linkTarget();
const host = await connectToManager(target);
watchForks();

const { instance, catalogue } = await startOrQuit(host, async ({ init: { suite, scratch } }) => {
  const opened = await openVitest(suite);
  const { vitest, framework } = opened;
  const { projects } = layoutOf(suite);
  const specs = await prepareToRun(opened, scratch);
  if (framework.major === 3) await keepTinypoolWorkers(framework);
  const planned = vitest.projects.filter(({ name }) => projects.includes(name));
  await runGlobalSetup(vitest, planned).catch(async (error: unknown) => {
    // As under Vitest's CLI, what was set up before the failure is torn down.
    await vitest.close().catch(ignore);
    throw error;
  });
  await reportExitCodeOfSetUp(host);
  return { instance: opened, catalogue: new Catalogue(vitest, specs, projects) };
});

/** One worker's whole life. It ends early when `cut` is resolved. */
async function serveSlot({ token, env, log: logFile }: SpawnRequest, cut: Deferred<void>): Promise<void> {
  const link = await connectToManager({ socket: target.socket, token }, true);
  const log = openSync(logFile, 'a');
  const reporter: Reporter = {};
  const vitest = viewOf(instance.vitest, reporter);
  const onBroken = (): void => cut.resolve();
  const slot = new Slot({ link, instance: { ...instance, vitest }, reporter, catalogue, env, log, onBroken });

  const serve = async (): Promise<'stopped'> => {
    await link.send({ type: 'ready' });
    for (let order = await link.next(); order.type === 'run'; order = await link.next()) {
      const { tests, ...end } = await slot
        .run(order)
        .catch((error: unknown): Outcome => ({ tests: [], errors: [describeThrown(error)], replace: true }));
      await link.sendTests(tests);
      await link.send({ type: 'done', ...end });
    }
    await slot.close(() => within(POOL_CLOSE_MS, closePool(vitest).catch(ignore)));
    await link.send({ type: 'closed' });
    return 'stopped';
  };
  const stopped = (await Promise.race([serve(), cut.promise])) === 'stopped';
  if (!stopped) await slot.kill();
  closeSync(log);
  link.close();
  await host.send({ type: 'exited', token, code: stopped ? 0 : null, signal: stopped ? null : 'SIGKILL' });
}

const cuts = new Map<string, () => void>();
await host.send({ type: 'ready' });
for (let order = await host.next(); order.type !== 'stop'; order = await host.next()) {
  if (order.type === 'kill') cuts.get(order.token)?.();
  if (order.type !== 'spawn') continue;
  const { token } = order;
  const cut = deferred();
  cuts.set(token, cut.resolve);
  void serveSlot(order, cut).finally(() => cuts.delete(token));
}
await closeHost(host, { tearDown: () => closeVitest(instance.vitest) });
