// Runs one of the project's own commands, such as `npm test`, to its end. It really runs, with its builds,
// linters and wrappers. Only where it starts a known framework does Gorgon step in:
// 1. command-process.ts starts it, with the shims of shims.ts first on its PATH.
// 2. A shim offers each command line that may start a framework, and read-call.ts checks it.
// 3. calls.ts runs it as a suite, and the shim exits with the verdict.
// idle-watch.ts sees to it that the command ends. wrappers.ts runs only its wrappers, for a configured suite.
import { join } from 'node:path';
import { aborted, deferred, repeat } from '../../base/async/async.ts';
import { SCRIPT_VARIABLE, withoutSecrets } from '../../base/process/environment.ts';
import { lastLines } from '../../base/text/text.ts';
import type { TestCommand } from '../../project/test-plan.ts';
import { setUpLimitMs } from '../../protocol/callbacks.ts';
import { LAST_OUTPUT } from '../../protocol/events.ts';
import type { RunTests } from '../test-context.ts';
import { Calls } from './calls.ts';
import { startCommand, type CommandEnd } from './command-process.ts';
import { IdleWatch, LOOK_MS } from './idle-watch.ts';
import { startsServer } from './local-services.ts';
import { missedCalls } from './missed-calls.ts';
import { nativeNotes } from './native-notes.ts';
import { pathsWithin } from './native-paths.ts';
import type { NativeProgram } from './shim/settings.ts';
import { allowsCachedBuilds, CachedTasks } from './task-caches.ts';
import { missedThresholds } from './thresholds.ts';

const KEPT_CHARS = 16 * 1024;
const KEPT_LINES = 40;

type Ending = CommandEnd | { watcher: string } | 'silent' | 'stopped';

/** Returns true if the command only watched, and so has run no tests. */
export async function runCommand(command: TestCommand, run: RunTests): Promise<boolean> {
  const { settings, invocation, tally, output, signal, listing, isNarrowed, choices } = run;
  const cwd = join(settings.root, command.cwd);
  const base = { ...withoutSecrets(invocation.env), ...settings.env };
  const hasOptions = invocation.frameworkArgs.length > 0 || settings.coverage || settings.suites[0]?.files;
  const partial = isNarrowed || listing || hasOptions || settings.cache || run.isShared;
  const cached = new CachedTasks();
  // Recorded failures are files of a known framework, which no other could run.
  const paths = invocation.onlyFailed ? [] : pathsWithin(choices, cwd).words;
  const stop = deferred<Ending>();
  let idle: IdleWatch | undefined;
  let tail = '';
  const missed: string[] = [];

  const calls: Calls = new Calls(command, base, run, {
    stopIfWatching() {
      const watcher = idle?.watcher;
      if (watcher) stop.resolve({ watcher });
      return watcher !== undefined;
    },
    startsServer: () => startsServer(running.tree),
  });
  const silenceMs = setUpLimitMs(settings.timeoutMs);
  output.emit({ type: 'command', command: command.shown });
  const running = await startCommand({
    words: command.words,
    cwd,
    env: { ...base, ...command.env, [SCRIPT_VARIABLE]: cwd },
    listing,
    trustsAll: false,
    caches: partial ? (allowsCachedBuilds(base) ? 'builds' : 'none') : 'all',
    chosen: chosenPaths(run),
    withShims: !command.hasNoCalls,
    forOthers:
      command.hasOtherFramework && command.calls === 0
        ? { cwd, args: [...paths, ...invocation.frameworkArgs] }
        : undefined,
    onCall: calls.answer,
    onOutput(text) {
      idle?.noteActivity();
      cached.read(text);
      tail = `${tail}\n${text}`.slice(-KEPT_CHARS);
      missed.push(...missedThresholds(text));
      output.emit({ type: 'output', output: text });
    },
  });

  const watch = (idle = new IdleWatch(running.tree));
  const over = new AbortController();
  repeat(LOOK_MS, over.signal, () => {
    if (calls.isBusy) return watch.noteActivity();
    const watcher = watch.tick();
    if (watcher) stop.resolve({ watcher });
    else if (watch.silentMs >= silenceMs) stop.resolve('silent');
  });
  void Promise.race([aborted(signal), tally.cancelled]).then(() => stop.resolve('stopped'));

  let ending: Ending;
  let programs: NativeProgram[];
  try {
    ending = await Promise.race([running.exited, stop.promise]);
    if (ending === 'stopped') await running.interrupt();
    await calls.settled();
    programs = running.programs();
  } finally {
    over.abort();
    await running.close();
  }
  programs = programs.filter(({ pid }) => !calls.wrappers.has(pid));
  for (const program of programs) tally.noteProgram(program, settings.root);
  const exitCode = typeof ending === 'object' && 'exitCode' in ending ? ending.exitCode : undefined;
  tally.noteCommand(command, exitCode, calls.count);
  if (ending === 'stopped') return false;
  tally.notes.push(...cached.notes);
  const unreported = missedCalls(
    command,
    programs,
    tally.ran.runners,
    exitCode !== undefined && exitCode !== 0,
  );
  tally.notes.push(...unreported);
  // Only a command that passed is known to have reached the steps that no shim reports.
  const reached = exitCode === 0 ? command : { ...command, unseen: [] };
  if (!command.hasNoCalls && !command.prepares)
    tally.notes.push(...nativeNotes(reached, programs, calls.count + unreported.length > 0 || cached.isAll));
  if (typeof ending === 'object' && 'watcher' in ending) {
    const what = `the rest of ${command.shown}`;
    tally.notes.push({
      kind: 'left_out',
      what,
      advice: `It was stopped once ${ending.watcher} only watched for changes.`,
    });
    // The command will never give its own exit code, so those of its steps stand in for it.
    const failed = programs.find((program) => program.exitCode);
    if (failed)
      tally.failCommand(`${failed.name}, of ${command.shown}, exited with code ${failed.exitCode}.`);
    return (
      calls.count === 0 && !failed && !programs.some((program) => program.isTest && program.exitCode === 0)
    );
  }
  const how =
    ending === 'silent'
      ? `printed nothing for ${silenceMs / 1000} s, so it was stopped. If it needs longer, raise --timeout`
      : ending.how;
  if (exitCode !== 0 && /(?<![\w-])\.gorgon\/\S+\.json\b/.test(tail)) {
    const message = `${command.shown} names a file of .gorgon/, where Gorgon keeps its state. If a linter rejects it, add .gorgon to that linter's ignore list.`;
    output.emit({ type: 'notice', level: 'warning', message });
  }
  if (exitCode !== 0)
    tally.failCommand(
      `${command.shown} ${how}.${tail.trim() && LAST_OUTPUT + lastLines(tail.trim(), KEPT_LINES)}`,
      missed,
    );
  else if (calls.dropped) tally.failCommand(`${command.shown} ended ${calls.dropped} before its verdict.`);
  return false;
}

/** After a command that failed, `--failed` cannot tell which native tests did, so all of them run. */
function chosenPaths({ choices, earlierCalls }: RunTests): string[] | undefined {
  const paths = choices.flatMap(({ targets, excludes }) => (excludes ? [] : targets));
  return paths.length > 0 && !earlierCalls ? paths : undefined;
}
