// For a suite that runs without its script: starts only the script's wrappers, such as `dotenv -e .env.test --`,
// and holds their call open while the suite runs in the environment that they made.
import { delimiter, join } from 'node:path';
import { deferred, TIMED_OUT, unlessAborted, within } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { SCRIPT_VARIABLE, withoutSecrets } from '../../base/process/environment.ts';
import { lastLines } from '../../base/text/text.ts';
import { callOf, type Call } from '../../project/script/call.ts';
import type { ChosenSuite, TestCommand } from '../../project/test-plan.ts';
import { setUpLimitMs } from '../../protocol/callbacks.ts';
import { binaryFolders } from '../../runners/suite-env.ts';
import type { RunTests } from '../test-context.ts';
import { startCommand } from './command-process.ts';
import { withEnvironment } from './read-call.ts';

export interface HeldSuite {
  suite: ChosenSuite;
  /** Lets the call exit with the suite's verdict, and waits for the wrappers, which may still fail the run. */
  release: (passed: boolean) => Promise<void>;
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
  const [called, verdict] = [deferred<Call>(), deferred<number>()];
  const limitMs = setUpLimitMs(settings.timeoutMs);
  let tail = '';
  const running = await startCommand({
    words: wrapper.words,
    cwd,
    env: { ...base, ...wrapper.env, PATH, [SCRIPT_VARIABLE]: cwd },
    listing,
    trustsAll: true,
    onOutput(text) {
      tail = lastLines(`${tail}\n${text}`, 40);
      output.emit({ type: 'output', output: text });
    },
    async onCall(request) {
      const words = callOf(request.words);
      if (words?.runner !== suite.runner) return { words: request.words, keepShims: !words };
      // The arguments of a call in another folder mean nothing in the suite's.
      const own = request.cwd === folder ? words : { ...words, args: [], dropped: [], files: undefined };
      called.resolve(withEnvironment(own, request, base, wrapper.texts ?? []));
      return { exitCode: await verdict.promise };
    },
  });

  const failure = (how: string): string =>
    `\`${wrapper.shown}\`, of the test script, ${how}.\n${tail.trim()}`.trim();
  const release = async (passed: boolean): Promise<void> => {
    verdict.resolve(passed ? 0 : 1);
    const end = signal.aborted ? await running.interrupt() : await within(limitMs, running.exited);
    await running.close();
    if (!passed || signal.aborted || listing) return;
    const { exitCode, how } = end === TIMED_OUT ? { exitCode: 1, how: 'did not end' } : await running.exited;
    if (exitCode !== 0) tally.problems.push(failure(how));
  };

  try {
    const first = await unlessAborted(
      within(limitMs, Promise.race([called.promise, running.exited])),
      signal,
    );
    if (first !== TIMED_OUT && 'runner' in first) {
      invocation.expansions.noteSet(first.env, folder);
      return { suite: { ...suite, call: first }, release };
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
