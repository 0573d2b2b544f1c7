import { v4 as uuid } from 'uuid';
import { ignore } from '../base/async/async.ts';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import { openRunLog } from '../base/log/logger.ts';
import { newMarker, MARKER_VARIABLE } from '../base/process/environment.ts';
import { startReaper } from '../base/process/reaper.ts';
import { catchSignals } from '../base/process/signals.ts';
import { sanitize } from '../base/text/sanitize.ts';
import { loadProject, stateFolderOf } from '../config/project.ts';
import type { ProjectSettings } from '../config/settings.ts';
import type { Outcome } from '../originator/dispatch/dispatch-job.ts';
import { variantOf, type RedRun } from '../originator/history/failure-notes.ts';
import { ensureStateFolder } from '../originator/history/history.ts';
import { lastFailures, whyNotGreen } from '../originator/history/last-failures.ts';
import { noteStart, recordFailures, type RunScope } from '../originator/history/record-failures.ts';
import { planJob } from '../originator/plan/plan.ts';
import { originate } from '../originator/run.ts';
import { aroundJob, type AroundJob } from '../originator/run-callbacks.ts';
import { Expansions } from '../project/script/expansions.ts';
import type { RunEvent } from '../protocol/events.ts';
import { terminalReporter } from '../report/terminal/terminal.ts';
import { EXIT, exitCodeOf } from './exit-codes.ts';
import { embeddedPool, remotePool } from './job-broker.ts';
import { print, printError, printNotice } from './print.ts';
import { againCommand, closeAll, writtenReporters, type ReportFlags } from './reports.ts';

export interface StartFlags extends ReportFlags {
  config?: string;
  url?: string;
  cluster?: string;
  local?: boolean;
  join?: boolean;
  tag?: string[];
  priority?: number;
  workers?: number;
  runner?: string;
  timeout?: number;
  retries?: number;
  failFast?: boolean;
  wait?: number;
  list?: boolean;
  coverage?: boolean;
  failed?: boolean;
  verbose?: boolean;
}

interface Invocation {
  cwd: string;
  env: NodeJS.ProcessEnv;
  paths: string[];
  frameworkArgs: string[];
  expansions: Expansions;
  signal: AbortSignal;
}

export async function start(paths: string[], frameworkArgs: string[], flags: StartFlags): Promise<number> {
  const { signal, exitCode: signalExitCode } = catchSignals();
  const marker = newMarker(process.env[MARKER_VARIABLE]);
  const invocation = {
    cwd: process.cwd(),
    env: { ...process.env, [MARKER_VARIABLE]: marker },
    paths,
    frameworkArgs,
    expansions: new Expansions(),
    signal,
  };
  const stopReaper = startReaper(marker);
  try {
    const exitCode = await (flags.list ? list(invocation, flags) : runAndReport(invocation, flags));
    stopReaper();
    return exitCode ?? signalExitCode();
  } catch (error) {
    if (signal.aborted) return signalExitCode();
    if (!flags.list) await noteRefusedStart(scopeOf(invocation, flags), flags);
    if (error instanceof GorgonError) error.message = invocation.expansions.hide(error.message);
    throw error;
  }
}

function scopeOf({ paths, frameworkArgs }: Invocation, flags: StartFlags): RunScope {
  const narrowed = paths.length > 0 ? 'paths' : 'all';
  return { ...variantOf(flags, frameworkArgs), chosen: flags.failed ? 'failed' : narrowed };
}

/** For a run that ends before it has its settings, so that `--failed` does not pass in its place. */
export async function noteRefusedStart(scope: RunScope, { config }: StartFlags = {}): Promise<void> {
  await noteStart(stateFolderOf({ cwd: process.cwd(), env: process.env, config }), scope);
}

async function list(invocation: Invocation, flags: StartFlags): Promise<number> {
  const settings = loadProject({ ...invocation, ...flags });
  for (const warning of settings.warnings) printNotice('warning', warning);
  const paths = flags.failed ? await lastFailures(settings, invocation.paths, printNotice) : invocation.paths;
  if (flags.failed && paths.length === 0) return EXIT.ok;
  const notify: typeof printNotice = (level, message) =>
    printNotice(level, invocation.expansions.hide(message));
  const { files } = await planJob({ ...invocation, paths, settings, notify });
  const lines = files.map(({ name: { path, suite, project } }) => {
    const label = [suite, project].filter(Boolean).join(' › ');
    return `${sanitize(label ? `${path}  [${label}]` : path)}\n`;
  });
  await print(lines.join(''));
  return EXIT.ok;
}

/** Returns no exit code when a signal cancelled the run. */
async function runAndReport(invocation: Invocation, flags: StartFlags): Promise<number | undefined> {
  const { cwd, env, signal, expansions } = invocation;
  // Since the process began, which is what the user has waited.
  const elapsedMs = (): number => Math.round(performance.now());
  let root = cwd;
  const reporters = writtenReporters(flags, cwd, env, () => root);
  const emit = (event: RunEvent): void => {
    const timed = { atMs: elapsedMs(), ...expansions.hide(event) };
    for (const reporter of reporters) reporter.handle(timed);
  };

  const notify: typeof printNotice = (level, message) => emit({ type: 'notice', level, message });

  const scope = scopeOf(invocation, flags);
  const cleanUps: Promise<unknown>[] = [];
  let settings: ProjectSettings | undefined;
  let outcome: Outcome;
  let callbacks: AroundJob | undefined;
  try {
    settings = loadProject({ ...invocation, ...flags });
    root = settings.root;
    reporters.push(
      terminalReporter({
        stdout: process.stdout,
        env,
        verbose: flags.verbose ?? false,
        root,
        cwd,
        again: againCommand(flags, invocation.frameworkArgs),
      }),
    );
    const paths = flags.failed ? await lastFailures(settings, invocation.paths, notify) : invocation.paths;
    if (flags.failed && paths.length === 0) {
      outcome = { summary: { status: 'passed', verdicts: [], problems: [], durationMs: elapsedMs() } };
    } else {
      await ensureStateFolder(settings);
      const earlier = await noteStart(settings.stateFolder, scope);
      callbacks = aroundJob(settings, env, (output) => printNotice('info', output));
      const prepared = await callbacks.before(signal, flags.cluster !== undefined);
      outcome = await run(prepared, { ...invocation, paths, emit, elapsedMs, cleanUps }, flags);
      await recordFailures(outcome.summary, { settings, scope, earlier, notify });
      if (flags.failed && earlier) outcome = neverGreen(outcome, earlier);
    }
  } catch (error) {
    if (!settings) await noteRefusedStart(scope, flags);
    const nothing = { verdicts: [], problems: [], durationMs: elapsedMs() };
    if (signal.aborted) outcome = { summary: { ...nothing, status: 'cancelled' } };
    else if (error instanceof GorgonError)
      outcome = { summary: { ...nothing, status: 'error', error: explain(error) }, kind: error.kind };
    else throw error;
  }

  const { summary, kind } = outcome;
  emit({ type: 'ended', summary });
  const unwritten = await closeAll(reporters);
  if (summary.error) printError(expansions.hide(summary.error));
  await Promise.allSettled(cleanUps);
  await callbacks
    ?.after(summary.status)
    .catch((reason: unknown) => unwritten.push({ status: 'rejected', reason }));
  for (const { reason } of unwritten) printError(reason);
  const passed = unwritten.length > 0 ? EXIT.error : EXIT.ok;
  return {
    passed,
    failed: EXIT.failed,
    error: exitCodeOf(kind),
    cancelled: signal.aborted ? undefined : EXIT.error,
  }[summary.status];
}

function neverGreen({ summary, ...rest }: Outcome, earlier: RedRun): Outcome {
  const error = whyNotGreen(earlier);
  return { ...rest, summary: summary.status === 'passed' ? { ...summary, status: 'error', error } : summary };
}

async function run(
  settings: ProjectSettings,
  context: Invocation & {
    emit: (event: RunEvent) => void;
    elapsedMs: () => number;
    cleanUps: Promise<unknown>[];
  },
  flags: StartFlags,
): Promise<Outcome> {
  for (const message of settings.warnings) context.emit({ type: 'notice', level: 'warning', message });
  const logger = openRunLog(settings.logFile, flags.verbose ? 'debug' : 'info');
  const emit = (event: RunEvent): void => {
    if (event.type === 'notice')
      logger[event.level === 'warning' ? 'warn' : 'info']({}, context.expansions.hide(event.message));
    context.emit(event);
  };
  const connection = flags.local ? undefined : settings.connection;
  const maxWorkers = flags.workers ?? settings.maxWorkers;
  const id = uuid();
  const own = { id, settings, env: context.env, logger };
  const pool = connection
    ? remotePool(connection, flags.join ? own : undefined)
    : embeddedPool({ ...own, slots: maxWorkers });
  try {
    // Here the slots are the limit, and the queue may as well be full.
    const limited = { ...settings, maxWorkers: connection ? maxWorkers : undefined };
    const rules = { failFast: flags.failFast ?? false, local: !connection };
    return await originate({
      ...context,
      ...rules,
      id,
      settings: limited,
      emit,
      logger,
      broker: pool.broker,
      later: (work) => context.cleanUps.push(work.catch(ignore)),
    });
  } finally {
    context.cleanUps.push(Promise.all(context.cleanUps).then(pool.close));
  }
}
