// The host: one `playwright test` for all the workers of a listener. It stays open between set-up and
// teardown.
import { ignore, within } from '../../base/async/async.ts';
import type { SpawnRequest } from '../../protocol/worker.ts';
import { saveResults } from '../reporters/results.ts';
import { connectToManager, takeManagerAddress } from '../worker-kit/connection.ts';
import { serveSpawnRequests, startOrQuit } from '../worker-kit/serve.ts';
import type { TestRun } from './api.ts';
import { clearOutputOnce } from './artifacts.ts';
import { canBeCopied } from './dispatcher.ts';
import { HostReporter } from './host-reporter.ts';
import {
  findPlaywright,
  onConfig,
  startCli,
  unsupportedVersion,
  watchLoading,
  type Wrapper,
} from './internals.ts';
import { arrangePhases, distributedProjects } from './projects.ts';
import { Recorder } from './recorder.ts';
import { suiteData } from './suite-data.ts';
import { TestsByFile } from './tests-by-file.ts';
import { PlaywrightWorker, type HostState } from './worker.ts';

const address = takeManagerAddress();
const hostConnection = await connectToManager(address);
const framework = await startOrQuit(hostConnection, async () => findPlaywright(process.cwd()));
const reporter = new HostReporter(hostConnection);
const testsByFile = new TestsByFile();
const { suite, slots, scratch } = hostConnection.init;
let recorder: Recorder | undefined;

async function serveSpawnedWorker(
  state: HostState,
  request: SpawnRequest,
  killed: Promise<void>,
): Promise<void> {
  const { token } = request;
  const workerConnection = await connectToManager({ socket: address.socket, token }, true);
  const worker = new PlaywrightWorker(state, request);
  const stopped = await Promise.race([worker.serve(workerConnection).then(() => true), killed]);
  if (!stopped) worker.kill();
  await hostConnection.send({
    type: 'exited',
    token,
    code: stopped ? 0 : null,
    signal: stopped ? null : 'SIGKILL',
  });
  workerConnection.close();
}

function replaceReporters({ config, reporter: all }: TestRun): void {
  // Playwright puts one that draws in front of it.
  const blob = all._reporter._reporters.find((each) => '_messages' in (each as object));
  recorder = suite.reporters && new Recorder(blob, config.config);
  all._reporter._reporters = [...(recorder ? [recorder.emitter] : []), reporter];
  config.config.maxFailures = 0;
  reporter.failOnFlaky = Boolean(config.config.failOnFlakyTests ?? config.failOnFlakyTests);
}

const runTests: Wrapper = (run, proceed) => {
  const template = run.phases[0]?.dispatcher;
  if (template && !canBeCopied(template)) throw unsupportedVersion(framework);
  const distributed = distributedProjects(run.projectFiles);
  reporter.helperTests = run.phases
    .flatMap(({ projects }) => projects.filter(({ project }) => !distributed.includes(project)))
    .flatMap(({ testGroups }) => testGroups.flatMap(({ tests }) => tests));
  const isHelper = (project: string): boolean => !distributed.some(({ id }) => id === project);
  reporter.beforeExit = (): void => saveResults(hostConnection.init, () => recorder?.takeHelpers(isHelper));
  arrangePhases(run, distributed, async (groups, runnable, env) => {
    // When set-up has failed for every file, the fault may be this machine's, and another may do better.
    if (groups.length > 0 && !groups.some((group) => runnable.has(group))) return;
    testsByFile.add(groups, runnable);
    const state: HostState = {
      testsByFile,
      recorder,
      template,
      dispatchers: new Set(),
      env,
      failOnFlaky: reporter.failOnFlaky,
    };
    await reporter.beginServing();
    await serveSpawnRequests(hostConnection, (request, killed) =>
      serveSpawnedWorker(state, request, killed.promise),
    );
  });
  return proceed();
};

// Playwright's own timer would end this process, and the next host would begin the count again.
const { globalTimeout } = suiteData(suite);
if (globalTimeout > 0) {
  const message = `The suite has run for longer than Playwright's globalTimeout of ${globalTimeout / 1000} s.`;
  void within(globalTimeout, new Promise(ignore)).then(() => reporter.fail(message));
}
onConfig((config) => (config.reporter = [[suite.reporters ? 'blob' : 'null']]));
startCli(framework, suite.args, [`--workers=${slots}`, '--global-timeout=0'], {
  onStart: replaceReporters,
  tasks: {
    'clear output': clearOutputOnce(scratch),
    'load tests': testsByFile.loading(watchLoading(framework)),
    'test suite': runTests,
  },
});
