// `gorgon bisect`: a run whose job is replaced by originator/bisect/.
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { v4 as uuid } from 'uuid';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { MARKER_VARIABLE, newMarker } from '../base/process/environment.ts';
import { startReaper } from '../base/process/reaper.ts';
import { catchSignals } from '../base/process/signals.ts';
import { pingCluster } from '../fleet/ping.ts';
import { bisectJob, type Bisection } from '../originator/bisect/bisect.ts';
import type { Machines } from '../originator/bisect/lab.ts';
import { variantOf } from '../originator/history/failure-notes.ts';
import { timelineOf, type Timeline } from '../originator/history/timelines.ts';
import type { JobRequest } from '../originator/run-request.ts';
import { run } from '../originator/run.ts';
import { pathInProject, realOrSame } from '../project/paths.ts';
import { Expansions } from '../project/script/expansions.ts';
import { PROTOCOL_VERSION } from '../protocol/codec.ts';
import type { RunEvent, RunSummary } from '../protocol/events.ts';
import { bisectReporter } from '../report/terminal/bisect.ts';
import { noticeLines } from '../report/terminal/event-lines.ts';
import { contextFor } from '../report/terminal/terminal.ts';
import { noteText } from '../report/verdicts.ts';
import { EXIT, exitCodeOf } from './exit-codes.ts';
import { printError } from './print.ts';
import { commandFor } from './reports.ts';
import { embeddedBroker, remoteBroker } from './run-broker.ts';
import { settingsFor, type StartFlags } from './run-flags.ts';

export async function bisect(typed: string, frameworkArgs: string[], given: StartFlags): Promise<number> {
  const { signal, exitCode: signalExitCode } = catchSignals();
  const marker = newMarker(process.env[MARKER_VARIABLE]);
  const [cwd, env] = [process.cwd(), { ...process.env, [MARKER_VARIABLE]: marker }];
  const expansions = new Expansions();
  const configured = settingsFor({ cwd, env }, { ...given, cache: false, coverage: false });
  const path = pathOf(typed, cwd, configured.root);
  const timeline = await timelineOf(configured.stateFolder, path);
  // A failure on this machine is looked for on this machine.
  const local = given.local ?? (configured.connection && timeline?.local);
  const settings = local ? { ...configured, connection: undefined } : configured;
  const variant = variantOf(given, frameworkArgs);
  if (timeline && (timeline.suite !== variant.suite || timeline.args !== variant.args))
    settings.warnings.push(
      'The run in which it failed had another --config, --runner, --script or arguments after --.',
    );
  const slots =
    settings.maxWorkers ?? Math.max(availableParallelism(), timeline?.local ? workersOf(timeline) : 1);

  const { root } = settings;
  const command = commandFor({ ...given, local }, frameworkArgs);
  const options = { stdout: process.stdout, env, cwd, root, verbose: given.verbose ?? false, command };
  const reporter = bisectReporter(options);
  const bisection: Bisection = {
    path,
    timeline,
    machines: async (request) =>
      request.local ? { listeners: [{ name: 'local', slots }] } : findListeners(request, timeline),
    emit: reporter.handle,
  };
  const show = (event: RunEvent): void => {
    if (event.type === 'notice') reporter.print(noticeLines(contextFor(options), expansions.hide(event)));
  };
  const id = uuid();
  const lateErrors: unknown[] = [];
  const stopReaper = startReaper(marker);
  const { summary, kind } = await run({
    id,
    invocation: { cwd, env, paths: [], frameworkArgs, failFast: false, expansions },
    scope: { ...variant, chosen: 'paths' },
    keepCluster: given.cluster !== undefined,
    verbose: options.verbose,
    signal,
    output: { emit: show, elapsedMs: () => Math.round(performance.now()) },
    loadSettings: () => Promise.resolve(settings),
    openBroker(final, logger) {
      const here = { runId: id, settings: final, env, logger };
      if (!final.connection) return embeddedBroker({ ...here, slots });
      return remoteBroker(final.connection, { ...given, cwd, env }, here);
    },
    inPlaceOfJob: (phases, request) => bisectJob(phases, request, bisection),
    report: () => reporter.close(expansions.hide(bisection.finding)),
    onCallbackOutput: (message) => show({ type: 'notice', level: 'info', message }),
    onTeardownError: (error) => lateErrors.push(error),
  });
  stopReaper();
  for (const error of lateErrors) printError(error);
  if (signal.aborted) return signalExitCode();
  const { finding } = bisection;
  if (finding) return finding.cause.kind === 'none' ? EXIT.failed : EXIT.ok;
  printError(expansions.hide(summary.error ?? whyNotFound(typed, summary)));
  return exitCodeOf(kind);
}

function pathOf(typed: string, cwd: string, root: string): string {
  const file = resolve(cwd, typed);
  if (typed && existsSync(file)) return pathInProject(join(realOrSame(dirname(file)), basename(file)), root);
  throw new GorgonError(`There is no file ${typed}.`, {
    hint: `Give the test file that failed, relative to ${cwd}.`,
  });
}

/** A run with more workers than cores is given as many again. */
const workersOf = ({ files }: Timeline): number =>
  files.reduce((most, { spans }) => spans.reduce((sofar, { worker }) => Math.max(sofar, worker), most), 1);

async function findListeners(
  { broker, settings }: JobRequest,
  timeline: Timeline | undefined,
): Promise<Machines> {
  const recorded = new Set(timeline?.files.flatMap(({ spans }) => spans.map(({ listener }) => listener)));
  recorded.delete('local');
  const answered = await pingCluster(await broker, settings.clusterId, Math.max(1, recorded.size));
  const fit = answered.listeners.filter(
    ({ protocol, tags }) => protocol === PROTOCOL_VERSION && settings.tags.every((tag) => tags.includes(tag)),
  );
  if (fit.length > 0)
    return { listeners: [...new Map(fit.map((each) => [each.name, each])).values()], spare: 'local' };
  throw new GorgonError('No listener that can run this job has answered.', {
    hint: 'Check them with "gorgon doctor", or add --local.',
  });
}

function whyNotFound(typed: string, { problems, notes = [] }: RunSummary): string {
  if (problems.length > 0) return problems.join('\n');
  const native = notes.filter(({ kind }) => kind === 'native').map(noteText);
  const hint = 'Give one test file. `gorgon start --list` shows them.';
  return [`${typed} is no file of a suite that Gorgon distributes.`, ...native, hint].join('\n');
}
