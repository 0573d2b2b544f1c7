// Answers the calls of one test command. Each becomes a suite, and exits with that suite's verdict.
import { createHash } from 'node:crypto';
import { relative } from 'node:path';
import { ancestorsOf } from '../../base/process/process-table.ts';
import { callOf, type CallWords } from '../../project/script/call.ts';
import { mainFileAt, runOnce, shortName } from '../../project/script/programs.ts';
import type { ChosenSuite, TestCommand } from '../../project/test-plan.ts';
import { exitOf } from '../jobs.ts';
import type { RunTests } from '../test-context.ts';
import { usesOwnMachine } from './local-services.ts';
import { pathsWithin } from './native-paths.ts';
import { withEnvironment, whyNative } from './read-call.ts';
import type { CallAnswer, CallRequest } from './shim/settings.ts';
import { mayJudgeCoverage } from './thresholds.ts';

const NEEDS_THIS_MACHINE =
  'Listeners cannot reach the server, display or temporary files that the script set up. Use a callback for that.';

/** What the calls need to know of their command's processes. */
export interface Processes {
  /**
   * Is told of a call that was made before. Returns whether it has stopped the command, for a watcher's sake.
   */
  stopIfWatching: () => boolean;
  startsServer: () => boolean;
}

export class Calls {
  /** The processes above the calls: they are wrappers, and no steps that ran natively. */
  readonly wrappers = new Set<number>();
  /** How many calls it has made, taken over or not. */
  count = 0;
  /** The runner of a call that the command ended before its verdict. */
  dropped: string | undefined;
  readonly #command: TestCommand;
  readonly #env: NodeJS.ProcessEnv;
  readonly #run: RunTests;
  readonly #open = new Set<Promise<unknown>>();
  /** How often each call was made, by its folder and words. */
  readonly #made = new Map<string, number>();
  readonly #processes: Processes;
  #direct: Promise<CallAnswer> | undefined;

  constructor(command: TestCommand, env: NodeJS.ProcessEnv, run: RunTests, processes: Processes) {
    this.#command = command;
    this.#env = env;
    this.#run = run;
    this.#processes = processes;
  }

  get isBusy(): boolean {
    return this.#open.size > 0;
  }

  /** A script may leave a call running in the background. */
  async settled(): Promise<void> {
    while (this.isBusy) await Promise.all(this.#open);
  }

  readonly answer = (request: CallRequest, gone: AbortSignal): Promise<CallAnswer> => {
    const answer = this.#answer(request, gone).catch((error: unknown) => {
      this.#run.tally.fail(error);
      return { exitCode: 1 };
    });
    this.#open.add(answer);
    return answer.finally(() => this.#open.delete(answer));
  };

  async #answer(request: CallRequest, gone: AbortSignal): Promise<CallAnswer> {
    const { settings, invocation, jobs, tally, earlierCalls } = this.#run;
    if (this.#isGorgon(request)) return (this.#direct ??= this.#runDirect(request, gone));
    const words = callOf(request.words);
    if (!words) return { words: request.words, keepShims: true };
    this.#noteWrappers(request.pid);
    const cwd = relative(settings.root, request.cwd) || '.';
    const alike = digest([
      cwd,
      words.runner,
      words.args,
      words.files?.toSorted(),
      request.env.npm_lifecycle_event,
    ]);
    const repeats = this.#made.get(alike) ?? 0;
    if (repeats > 0 && this.#processes.stopIfWatching()) return { exitCode: 1 };
    this.#made.set(alike, repeats + 1);
    // Calls with the same words may differ in their variables, so each is reached on its own.
    const key = digest([alike, repeats]);
    this.count++;
    tally.noteSuite(words.runner, cwd);
    const call = withEnvironment(words, request, this.#env, this.#command.texts ?? []);
    invocation.expansions.noteSet(call.env, request.cwd);

    // With --failed, a call that the last run never reached has all of its files to run.
    const whole =
      (earlierCalls !== undefined && !earlierCalls.includes(key)) ||
      (invocation.onlyFailed === true && mayJudgeCoverage(call, request.cwd, this.#command));
    const reason = whyNative(words, request, settings.root);
    if (reason) return this.#native(words, request, reason, { whole: true });
    if (!this.#run.local && (usesOwnMachine(call, settings.root) || this.#processes.startsServer()))
      return this.#native(words, request, NEEDS_THIS_MACHINE, { whole });
    const isOnly = this.#command.calls === 1 && this.count === 1;
    const isFirst = this.#command.calls === 0 && this.count === 1 && cwd === '.';
    const suite: ChosenSuite = {
      name: isOnly || isFirst ? undefined : tally.uniqueName(cwd === '.' ? words.runner : cwd),
      cwd,
      runner: words.runner,
      role: 'call',
      files: cwd === '.' && !settings.scriptGiven ? settings.suites[0]?.files : undefined,
      env: settings.env,
      call,
      whole,
      keepsToListing: !isOnly || this.#command.hasOtherFramework,
    };
    const end = await jobs.runCall(suite, gone);
    if (end.type === 'declined' && end.runsNatively)
      return this.#native(words, request, end.reason, { whole });
    if (end.type !== 'stopped') tally.reachedCalls.add(key);
    else if (gone.aborted) this.dropped = words.runner;
    return exitOf(end);
  }

  /**
   * Lets the framework run itself, once, with the run's arguments and those of its paths that may be its own.
   */
  #native(
    call: CallWords,
    { words, cwd }: CallRequest,
    reason: string | undefined,
    { whole }: { whole: boolean },
  ): CallAnswer {
    const { settings, invocation, tally, choices, listing, isNarrowed } = this.#run;
    const own = pathsWithin(choices, cwd);
    const narrows = isNarrowed && !whole && !own.whole;
    if (narrows && own.targets.length === 0) return { exitCode: 0, leftOut: true };
    const where = cwd === settings.root ? '' : ` in ${relative(settings.root, cwd)}`;
    if (reason) tally.notes.push({ kind: 'native', what: `${call.runner}${where}`, advice: reason });
    if (listing) return { exitCode: 0 };
    tally.ranNativeTests ||= reason !== undefined;
    // Where other calls share the folder, a path may be theirs, and this framework would refuse it.
    const takesPaths =
      narrows && ((this.#command.calls === 1 && !this.#command.hasOtherFramework) || cwd !== settings.root);
    if (takesPaths) for (const path of own.targets) this.#run.pathsMet.add(path);
    const front = words.slice(0, call.programAt + 1);
    const args = runOnce(call.runner, this.#command.args ?? words.slice(front.length));
    const paths = takesPaths ? own.words : [];
    return { words: [...front, ...args, ...paths, ...invocation.frameworkArgs], keepShims: false };
  }

  #isGorgon({ words, cwd, isCaptured }: CallRequest): boolean {
    const [program = '', command = 'start'] = words.slice(Math.max(0, mainFileAt(words)));
    const starts = shortName(program) === 'gorgon' && /^start$|[-./]/.test(command);
    return starts && !isCaptured && cwd === this.#run.settings.root && this.#command.direct !== undefined;
  }

  /** A `gorgon start` in the script stands for the project's framework, in the script's environment. */
  async #runDirect(request: CallRequest, gone: AbortSignal): Promise<CallAnswer> {
    this.#noteWrappers(request.pid);
    const [found] = this.#command.direct?.() ?? [];
    if (!found) return { exitCode: 0 };
    this.count++;
    const words = { runner: found.runner, args: [], nodeArgs: [], programAt: 0 };
    const call = withEnvironment(words, request, this.#env, this.#command.texts ?? []);
    this.#run.invocation.expansions.noteSet(call.env, request.cwd);
    this.#run.tally.noteSuite(found.runner, found.cwd);
    const whole = this.#run.invocation.onlyFailed && mayJudgeCoverage(call, request.cwd, this.#command);
    const end = await this.#run.jobs.runCall({ ...found, call, whole, wrapper: undefined }, gone);
    return exitOf(end);
  }

  #noteWrappers(pid: number): void {
    for (const each of [pid, ...ancestorsOf(pid)]) this.wrappers.add(each);
  }
}

/** A call's arguments may be secret. */
const digest = (parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 16);
