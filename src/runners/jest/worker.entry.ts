// A worker. It keeps Jest loaded, and runs one file at a time with the config that the host read.
import { readFileSync } from 'node:fs';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Part } from '../../protocol/job.ts';
import { coverageWriter } from '../coverage/coverage-writer.ts';
import { drains } from '../worker-kit/event-loop.ts';
import { serveWorker } from '../worker-kit/serve.ts';
import { enterJest } from './api.ts';
import { beforeLoading, packagesOf, watchSnapshots } from './internals.ts';
import { keepConsole } from './replay.ts';
import { LateErrors } from './late-errors.ts';
import { GRACE_MS, OpenHandles } from './open-handles.ts';
import { keepToPart } from './part.ts';
import { openProject, type Project } from './project.ts';
import { usualSnapshotFiles, type FileReport } from './results.ts';
import { setUpJest } from './set-up.ts';
import type { HostData, SuiteData } from './suite-data.ts';
import { traceJest } from './trace.ts';

const LEFT_OUT: FileReport = {
  tests: [{ name: "(left out by the project's Jest runner)", status: 'skipped' }],
};

const none = (): string[] => [];

await serveWorker(async (manager) => {
  const { init, send, unref } = manager;
  const { inBand } = init.suite.data as SuiteData & { mode: 'warm' };
  const own = init.solo ? await setUpJest(manager) : undefined;
  const { globalConfig, projects, unset } =
    own?.hostData ?? (JSON.parse(readFileSync(String(init.hostData), 'utf8')) as HostData);
  for (const name of unset) delete process.env[name];
  const jest = packagesOf(enterJest(init.suite.args));
  if (init.resultsFile) keepConsole(jest);
  const notice = (message: string): Promise<void> => send({ type: 'notice', message });

  const opened = new Map<string, Project>();
  const projectNamed = async (name: string): Promise<Project> => {
    const fromHost = projects.find((candidate) => candidate.name === name);
    if (!fromHost) throw new GorgonError(`Jest has no project named ${name} here.`);
    const project = opened.get(name) ?? (await openProject(jest, globalConfig, fromHost, init));
    opened.set(name, project);
    return project;
  };

  const seed = String(globalConfig.seed);
  const shuffle = globalConfig.randomize ? { seed, args: [`--seed=${seed}`] } : undefined;
  const writeCoverage = coverageWriter(init);
  const handles = new OpenHandles();
  const lateErrors = new LateErrors(handles, send);
  let running: string | undefined;
  let awaited: string | undefined;
  let snapshotFiles = none;
  let splitting: { part: Part; declared?: string[] } | undefined;
  const leaveSetUp = (): void => {
    if (awaited) void send({ type: 'stage', stage: 'file' });
    awaited = undefined;
  };
  const tracing = traceJest(jest);
  beforeLoading(jest, (path, sandbox) => {
    if (sandbox) lateErrors.runsIn(sandbox);
    if (sandbox) tracing?.loadsIn(sandbox);
    if (path === running && sandbox && !init.inPlace) snapshotFiles = watchSnapshots(sandbox);
    if (path === running && sandbox && splitting) splitting.declared ??= keepToPart(sandbox, splitting.part);
    if (path === awaited) leaveSetUp();
  });

  return {
    async run({ file, project: name = '', part }) {
      const project = await projectNamed(name);
      [running, awaited, snapshotFiles] = [file, file, none];
      splitting = part && { part };
      if (project.loadsSetUp) await send({ type: 'stage', stage: 'setup' });
      else leaveSetUp();
      handles.begin();
      lateErrors.begin(file);
      tracing?.runs(file);
      const report = (await project.run(file).finally(() => lateErrors.end())) ?? LEFT_OUT;
      tracing?.runs(undefined);
      handles.end(file);
      writeCoverage();
      leaveSetUp();
      const updates = globalConfig.updateSnapshot === 'all';
      if (report.noRetry === 'wrote-snapshot' || updates) {
        const paths = [...usualSnapshotFiles(file), ...snapshotFiles()];
        await send({ type: 'wrote', paths, unasked: updates ? [] : paths });
      }
      const limit = globalConfig.workerIdleMemoryLimit;
      const split = project.canSplit && report.split ? { declared: splitting?.declared } : undefined;
      return { ...report, split, shuffle, replace: limit ? process.memoryUsage().heapUsed > limit : false };
    },
    async close() {
      await own?.tearDown();
      const open = globalConfig.forceExit ? [] : await handles.settle();
      // Jest waits for no worker of its own, and ignores its exit code.
      const endsAsJest = inBand && !globalConfig.forceExit;
      unref();
      if (endsAsJest && open.length > 0 && (await drains(GRACE_MS))) return;
      if (!endsAsJest) process.exitCode = 0;
      for (const file of open)
        await notice(`${file} left a timer, socket or process open. Find it with jest --detectOpenHandles.`);
    },
  };
});
