// One `playwright test` for all the slots of a listener. It stays open between its set-up and its teardown.
import { deferred, ignore, within } from '../../base/async/async.ts';
import type { SpawnRequest } from '../../protocol/worker.ts';
import { connectToManager, linkTarget } from '../worker-kit/link.ts';
import { startOrQuit } from '../worker-kit/serve.ts';
import { Catalogue } from './catalogue.ts';
import { HostReporter } from './host-reporter.ts';
import { findPlaywright, refusal, startCli, watchLoading, type Wrapper } from './internals.ts';
import { canBeCopied } from './lane.ts';
import { clearOutputOnce } from './output.ts';
import { arrangePhases } from './phases.ts';
import { distributedProjects } from './projects.ts';
import type { TestRun } from './shapes.ts';
import { Slot, type Stage } from './slot.ts';

const target = linkTarget();
const host = await connectToManager(target);
const framework = await startOrQuit(host, async () => findPlaywright(process.cwd()));
const reporter = new HostReporter(host);
const catalogue = new Catalogue();

async function serveSlot(stage: Stage, request: SpawnRequest, cut: Promise<void>): Promise<void> {
  const { token } = request;
  const link = await connectToManager({ socket: target.socket, token }, true);
  const slot = new Slot(stage, request);
  const stopped = await Promise.race([slot.serve(link).then(() => true), cut]);
  if (!stopped) slot.kill();
  await host.send({ type: 'exited', token, code: stopped ? 0 : null, signal: stopped ? null : 'SIGKILL' });
  link.close();
}

async function serveSlots(stage: Stage): Promise<void> {
  const cuts = new Map<string, () => void>();
  await reporter.beginServing();
  for (let order = await host.next(); order.type !== 'stop'; order = await host.next()) {
    if (order.type === 'kill') cuts.get(order.token)?.();
    if (order.type !== 'spawn') continue;
    const { token } = order;
    const cut = deferred();
    cuts.set(token, cut.resolve);
    void serveSlot(stage, order, cut.promise).finally(() => cuts.delete(token));
  }
}

function takeOver({ config, reporter: all }: TestRun): void {
  all._reporter._reporters = [reporter];
  config.config.maxFailures = 0;
  reporter.failOnFlaky = Boolean(config.config.failOnFlakyTests ?? config.failOnFlakyTests);
}

const runTests: Wrapper = (run, proceed) => {
  const model = run.phases[0]?.dispatcher;
  if (model && !canBeCopied(model)) throw refusal(framework);
  const distributed = distributedProjects(run.projectFiles);
  reporter.helperTests = run.phases
    .flatMap(({ projects }) => projects.filter(({ project }) => !distributed.includes(project)))
    .flatMap(({ testGroups }) => testGroups.flatMap(({ tests }) => tests));
  arrangePhases(run, distributed, async (groups, runnable, env) => {
    // When set-up has failed for every file, the fault may be this machine's, and another may do better.
    if (groups.length > 0 && !groups.some((group) => runnable.has(group))) return;
    catalogue.add(groups, runnable);
    await serveSlots({ catalogue, model, lanes: new Set(), env, failOnFlaky: reporter.failOnFlaky });
  });
  return proceed();
};

const { suite, slots, scratch } = host.init;
// Playwright's own timer would end this process, and the next host would begin the count again.
const { globalTimeout = 0 } = (suite.data ?? {}) as { globalTimeout?: number };
if (globalTimeout > 0) {
  const message = `The suite has run for longer than Playwright's globalTimeout of ${globalTimeout / 1000} s.`;
  void within(globalTimeout, new Promise(ignore)).then(() => reporter.fail(message));
}
startCli(framework, suite.args, [`--workers=${slots}`, '--reporter=null', '--global-timeout=0'], {
  onStart: takeOver,
  tasks: {
    'clear output': clearOutputOnce(scratch),
    'load tests': catalogue.loading(watchLoading(framework)),
    'test suite': runTests,
  },
});
