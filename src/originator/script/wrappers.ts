// For a suite that runs without its script: starts only the script's wrappers, such as `dotenv -e .env.test
// --`, and holds their call open while the suite runs in the environment that they made.
import { delimiter, join, relative } from 'node:path';
import { deferred, TIMED_OUT, unlessAborted, within } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { SCRIPT_VARIABLE, withoutSecrets } from '../../base/process/environment.ts';
import { lastLines } from '../../base/text/text.ts';
import { matchGlobs } from '../../project/globs.ts';
import { callOf, type Call } from '../../project/script/call.ts';
import type { ChosenSuite, TestCommand } from '../../project/test-plan.ts';
import { setUpLimitMs } from '../../protocol/callbacks.ts';
import { usesSpawnWrap } from '../../runners/coverage/nyc.ts';
import { OLD_NYC, whyNotMeasured } from '../../runners/coverage/wrapper.ts';
import { runnerNamed } from '../../runners/registry.ts';
import { binaryFolders } from '../../runners/suite-env.ts';
import { exitOf, hasPassed, type SuiteEnd } from '../jobs.ts';
import type { RunTests } from '../test-context.ts';
import { startCommand } from './command-process.ts';
import { withEnvironment } from './read-call.ts';
import type { CallAnswer } from './shim/settings.ts';
import { mayJudgeCoverage, missedThresholds } from './thresholds.ts';

export interface HeldSuite {
  suite: ChosenSuite;
  /** Lets the call exit with the suite's verdict, and waits for the wrappers, which may still fail the run. */
  release?: (end: SuiteEnd | undefined) => Promise<void>;
}

export async function holdWrappers(
  suite: ChosenSuite,
  wrapper: TestCommand,
  run: RunTests,
): Promise<HeldSuite> {
  const { settings, invocation, tally, output, signal, listing } = run;
  const [cwd, folder] = [join(settings.root, wrapper.cwd), join(settings.root, suite.cwd)];
  const base = { ...withoutSecrets(invocation.env), ...suite.env };
  const PATH = [...binaryFolders(folder), base.PATH].join(delimiter);
  const native = { ...wrapper, env: { ...suite.env, ...wrapper.env, PATH } };
  if (usesSpawnWrap(wrapper.shown, folder)) {
    // It has none of the wrappers' variables, so `gorgon bisect` must not run it.
    if (listing) return { suite: { ...suite, whyNative: OLD_NYC } };
    // Such a call passes no shim, so the suite's arguments can only be added to the script's.
    const args = [...(await ownArguments(suite, [], folder)), ...invocation.frameworkArgs];
    const words = ['sh', '-c', `${wrapper.shown} "$@"`, 'sh', ...args];
    return { suite: { ...suite, whyNative: OLD_NYC, native: { ...native, words } } };
  }
  const [called, verdict] = [deferred<Call>(), deferred<CallAnswer>()];
  const limitMs = setUpLimitMs(settings.timeoutMs);
  let tail = '';
  const missed: string[] = [];
  const running = await startCommand({
    words: wrapper.words,
    cwd,
    env: { ...base, ...wrapper.env, PATH, [SCRIPT_VARIABLE]: cwd },
    listing,
    trustsAll: true,
    withShims: true,
    onOutput(text) {
      tail = lastLines(`${tail}\n${text}`, 40);
      missed.push(...missedThresholds(text));
      output.emit({ type: 'output', output: text });
    },
    async onCall(request) {
      const words = callOf(request.words);
      if (words?.runner !== suite.runner) return { words: request.words, keepShims: !words };
      // The arguments of a call in another folder mean nothing in the suite's.
      const own =
        request.cwd === folder && !wrapper.onlyVariables
          ? words
          : { ...words, args: [], dropped: [], files: undefined };
      called.resolve(withEnvironment(own, request, base, wrapper.texts ?? []));
      return verdict.promise;
    },
  });

  const failure = (how: string): string =>
    `\`${wrapper.shown}\`, of the test script, ${how}.\n${tail.trim()}`.trim();
  const release = async (ofSuite: SuiteEnd | undefined): Promise<void> => {
    verdict.resolve(exitOf(ofSuite));
    const end = signal.aborted ? await running.interrupt() : await within(limitMs, running.exited);
    await running.close();
    if (signal.aborted || listing) return;
    const { exitCode, how } = end === TIMED_OUT ? { exitCode: 1, how: 'did not end' } : await running.exited;
    if (exitCode === 0) return;
    const judged = tally.judged(missed);
    tally.problems.push(...(judged.length > 0 || !hasPassed(ofSuite) ? judged : [failure(how)]));
  };

  try {
    const first = await unlessAborted(
      within(limitMs, Promise.race([called.promise, running.exited])),
      signal,
    );
    if (first !== TIMED_OUT && 'runner' in first) {
      invocation.expansions.noteSet(first.env, folder);
      if (whyNotMeasured(first.env, folder, runnerNamed(suite.runner))) {
        await running.close();
        const args = suite.args || suite.files ? await ownArguments(suite, first.args, folder) : undefined;
        const front = args && suite.runner === 'node' ? ['--test'] : [];
        return { suite: { ...suite, call: first, native: { ...native, args: args && [...front, ...args] } } };
      }
      const whole = invocation.onlyFailed && mayJudgeCoverage(first, folder, wrapper);
      return { suite: { ...suite, call: first, whole }, release };
    }
    // Without what the wrappers set, the tests might use the wrong database.
    throw new GorgonError(
      failure(`${first === TIMED_OUT ? 'went on' : first.how} without starting ${suite.runner} here`),
      {
        hint: `Mend it, or set "script" in gorgon.json to a script that calls ${suite.runner} itself.`,
      },
    );
  } catch (error) {
    await running.close();
    throw error;
  }
}

/** The framework's arguments that run a configured suite natively. */
async function ownArguments(
  { args, files }: ChosenSuite,
  ofScript: string[],
  folder: string,
): Promise<string[]> {
  const found = files ? (await matchGlobs(files, folder)).files : [];
  return [...(args ?? ofScript), ...found.map((file) => relative(folder, file).replace(/^-/, './-'))];
}
