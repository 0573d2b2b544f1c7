// `gorgon start` and `gorgon ci`: turns the flags into a run, and its outcome into an exit code.
// originator/run.ts is the run.
import { availableParallelism } from 'node:os';
import { v4 as uuid } from 'uuid';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { MARKER_VARIABLE, newMarker } from '../base/process/environment.ts';
import { startReaper } from '../base/process/reaper.ts';
import { catchSignals } from '../base/process/signals.ts';
import { sanitize } from '../base/text/sanitize.ts';
import { stateFolderOf } from '../config/project.ts';
import type { Pipeline } from '../originator/ci/pipeline.ts';
import { variantOf } from '../originator/history/failure-notes.ts';
import { noteStart, type RunScope } from '../originator/history/record-failures.ts';
import type { Invocation } from '../originator/invocation.ts';
import { listTests } from '../originator/list-tests.ts';
import { run } from '../originator/run.ts';
import { Expansions } from '../project/script/expansions.ts';
import { notifier, type Notify } from '../protocol/events.ts';
import { noteText } from '../report/verdicts.ts';
import { EXIT, exitCodeOf } from './exit-codes.ts';
import { print, printError, printNotice } from './print.ts';
import { commandFor, Reports, type Watching } from './reports.ts';
import { embeddedBroker, nodeBroker, remoteBroker } from './run-broker.ts';
import { runOptionsOf, settingsFor, type StartFlags } from './run-flags.ts';

export async function start(paths: string[], frameworkArgs: string[], flags: StartFlags): Promise<number> {
  const { signal, exitCode: signalExitCode } = catchSignals();
  const marker = newMarker(process.env[MARKER_VARIABLE]);
  const invocation: Invocation = {
    cwd: process.cwd(),
    env: { ...process.env, [MARKER_VARIABLE]: marker },
    paths,
    frameworkArgs,
    ...runOptionsOf(flags),
    expansions: new Expansions(),
  };
  const stopReaper = startReaper(marker);
  try {
    const exitCode = await (flags.list ? list : runTests)(invocation, flags, signal);
    stopReaper();
    return exitCode ?? signalExitCode();
  } catch (error) {
    if (signal.aborted) return signalExitCode();
    if (!flags.list) await noteRefusedStart(scopeOf(invocation, flags), flags);
    if (error instanceof GorgonError) error.message = invocation.expansions.hide(error.message);
    throw error;
  }
}

/** Returns no exit code when a signal cancelled the run. */
export async function runTests(
  invocation: Invocation,
  flags: StartFlags,
  signal: AbortSignal,
  watching?: Watching,
): Promise<number | undefined> {
  const { cwd, env, frameworkArgs, expansions } = invocation;
  const id = uuid();
  const scope = scopeOf(invocation, flags);
  const verbose = flags.verbose ?? false;
  const reports = new Reports(flags, cwd, env, expansions, watching);
  // They are printed last, and turn a pass into an error: a report that was not written, a failed clean-up.
  const lateErrors: unknown[] = [];
  let pipeline: Pipeline | undefined;

  const { summary, kind } = await run({
    id,
    invocation,
    scope,
    keepCluster: flags.cluster !== undefined,
    verbose,
    signal,
    output: reports,
    async loadSettings() {
      try {
        const settings = settingsFor(invocation, flags);
        watching?.onSettings(settings);
        reports.addTerminal({ root: settings.root, verbose, command: commandFor(flags, frameworkArgs) });
        if (!flags.ci) return settings;
        pipeline = (await import('./ci.ts')).pipelineFor(settings, flags, env, notifier(reports.emit));
        // Among nodes, `--workers` is only this one's share.
        if (pipeline)
          return {
            ...settings,
            maxWorkers: settingsFor(invocation, { ...flags, workers: undefined }).maxWorkers,
          };
        return { ...settings, connection: undefined };
      } catch (error) {
        await noteRefusedStart(scope, flags);
        throw error;
      }
    },
    openBroker(settings, logger) {
      const here = { runId: id, settings, env, logger };
      const sideBySide = flags.stagger === undefined ? 0 : invocation.paths.length;
      const slots = settings.maxWorkers ?? Math.max(availableParallelism(), sideBySide);
      if (!settings.connection) return embeddedBroker({ ...here, slots });
      const request = { ...flags, cwd, env };
      if (pipeline)
        return nodeBroker(settings.connection, request, pipeline, { ...here, slots: flags.workers });
      return remoteBroker(settings.connection, request, flags.join ? here : undefined);
    },
    async report(ended) {
      lateErrors.push(...(await reports.close(ended)));
      if (ended.error && !watching?.stale.aborted) printError(expansions.hide(ended.error));
    },
    onCallbackOutput: (output) => printNotice('info', output),
    onTeardownError: (error) => lateErrors.push(error),
  });

  for (const error of lateErrors) printError(error);
  return {
    passed: lateErrors.length > 0 ? EXIT.error : EXIT.ok,
    failed: EXIT.failed,
    error: exitCodeOf(kind),
    cancelled: signal.aborted ? undefined : EXIT.error,
  }[summary.status];
}

/** `--list`: prints the files of each job. */
async function list(
  invocation: Invocation,
  flags: StartFlags,
  signal: AbortSignal,
): Promise<number | undefined> {
  const settings = settingsFor(invocation, flags);
  const notify: Notify = (level, message) => printNotice(level, invocation.expansions.hide(message));
  for (const warning of settings.warnings) notify('warning', warning);
  const onlyFailed = flags.failed ?? false;
  const { files, summary, kind } = await listTests({
    settings,
    invocation: { ...invocation, onlyFailed },
    signal,
    notify,
  });
  if (summary.status === 'cancelled') return undefined;
  if (summary.error) throw new GorgonError(summary.error, { kind });
  const lines = files.map(({ path, suite, project, cache }) => {
    const label = [suite, project].filter(Boolean).join(' › ');
    return `${sanitize([path, label && `[${label}]`, cache].filter(Boolean).join('  '))}\n`;
  });
  await print(lines.join(''));
  for (const note of summary.notes ?? []) notify('info', noteText(note));
  for (const problem of summary.problems)
    notify('warning', `The list may be incomplete: ${problem.split('\n', 1).join('')}`);
  return summary.status === 'passed' ? EXIT.ok : EXIT.failed;
}

function scopeOf({ paths, frameworkArgs }: Invocation, flags: StartFlags): RunScope {
  const narrowed = paths.length > 0 ? 'paths' : 'all';
  return { ...variantOf(flags, frameworkArgs), chosen: flags.failed ? 'failed' : narrowed };
}

/** For a run that ends before it has its settings, so that `--failed` does not pass in its place. */
export async function noteRefusedStart(scope: RunScope, { config }: StartFlags = {}): Promise<void> {
  await noteStart(stateFolderOf({ cwd: process.cwd(), env: process.env, config }), scope);
}
