// `gorgon start` and `gorgon ci`: turns the flags into a run, and its outcome into an exit code. originator/run.ts is the run.
import { resolve } from 'node:path';
import { v4 as uuid } from 'uuid';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { MARKER_VARIABLE, newMarker } from '../base/process/environment.ts';
import { startReaper } from '../base/process/reaper.ts';
import { catchSignals } from '../base/process/signals.ts';
import { sanitize } from '../base/text/sanitize.ts';
import { missingConnectionAdvice } from '../config/missing-secret.ts';
import { loadProject, stateFolderOf } from '../config/project.ts';
import type { ProjectRequest, ProjectSettings } from '../config/settings.ts';
import type { Pipeline } from '../originator/ci/pipeline.ts';
import { variantOf } from '../originator/history/failure-notes.ts';
import { noteStart, type RunScope } from '../originator/history/record-failures.ts';
import type { Invocation } from '../originator/invocation.ts';
import { listTests } from '../originator/list-tests.ts';
import { run } from '../originator/run.ts';
import { realOrSame } from '../project/paths.ts';
import { Expansions } from '../project/script/expansions.ts';
import { notifier, type Notify } from '../protocol/events.ts';
import { noteText } from '../report/verdicts.ts';
import type { CiFlags } from './ci.ts';
import { EXIT, exitCodeOf } from './exit-codes.ts';
import { print, printError, printNotice } from './print.ts';
import { againCommand, Reports, type ReportFlags, type Watching } from './reports.ts';
import { embeddedBroker, nodeBroker, remoteBroker } from './run-broker.ts';

export interface StartFlags extends ReportFlags, CiFlags {
  /** The command is `gorgon ci`. */
  ci?: boolean;
  config?: string;
  url?: string;
  cluster?: string;
  join?: boolean;
  tag?: string[];
  priority?: number;
  workers?: number;
  runner?: string;
  script?: string | false;
  timeout?: number;
  retries?: number;
  failFast?: boolean;
  wait?: number;
  list?: boolean;
  watch?: boolean;
  coverage?: boolean;
  failed?: boolean;
  cache?: boolean;
  cacheAudit?: boolean;
  /** No flag sets it: every file runs, and the cache records them. */
  refresh?: boolean;
  reinstall?: boolean;
  verbose?: boolean;
}

export async function start(paths: string[], frameworkArgs: string[], flags: StartFlags): Promise<number> {
  const { signal, exitCode: signalExitCode } = catchSignals();
  const marker = newMarker(process.env[MARKER_VARIABLE]);
  const invocation: Invocation = {
    cwd: process.cwd(),
    env: { ...process.env, [MARKER_VARIABLE]: marker },
    paths,
    frameworkArgs,
    failFast: flags.failFast ?? false,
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
        reports.addTerminal({ root: settings.root, verbose, again: againCommand(flags, frameworkArgs) });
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
      if (!settings.connection) return embeddedBroker({ ...here, slots: settings.maxWorkers });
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

/** The config, with the flags that override it. */
export function settingsFor(
  { cwd, env }: Pick<Invocation, 'cwd' | 'env'>,
  flags: StartFlags,
): ProjectSettings {
  const { config, url, cluster, runner, script, timeout, retries, wait, tag, priority, coverage } = flags;
  const settings = loadProject({
    cwd,
    env,
    config,
    url,
    cluster,
    runner,
    script,
    timeout,
    retries,
    wait,
    tag,
    priority,
    coverage,
    cache: cacheModeOf(flags),
    reports: [flags.json, flags.junit, flags.html].flatMap((path) =>
      path ? resolve(realOrSame(cwd), path) : [],
    ),
  });
  const advice = !flags.local && !settings.connection && missingConnectionAdvice({ cwd, env, config });
  if (advice) settings.warnings.push(`No broker is configured, so the tests run on this machine. ${advice}`);
  const connection = flags.local ? undefined : settings.connection;
  const workers = flags.workers === undefined ? {} : { maxWorkers: flags.workers, workersGiven: true };
  return { ...settings, connection, ...workers, ...(flags.reinstall && { reinstall: uuid() }) };
}

function cacheModeOf({ cache, cacheAudit, refresh }: StartFlags): ProjectRequest['cache'] {
  if (cacheAudit && cache === false)
    throw new GorgonError('--cache-audit checks the cache, which --no-cache turns off.', {
      hint: 'Give only one.',
    });
  if (cacheAudit) return 'audit';
  return cache && (refresh ? 'refresh' : 'use');
}

function scopeOf({ paths, frameworkArgs }: Invocation, flags: StartFlags): RunScope {
  const narrowed = paths.length > 0 ? 'paths' : 'all';
  return { ...variantOf(flags, frameworkArgs), chosen: flags.failed ? 'failed' : narrowed };
}

/** For a run that ends before it has its settings, so that `--failed` does not pass in its place. */
export async function noteRefusedStart(scope: RunScope, { config }: StartFlags = {}): Promise<void> {
  await noteStart(stateFolderOf({ cwd: process.cwd(), env: process.env, config }), scope);
}
