import { closeSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { deferred, ignore } from '../base/async/async.ts';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { MARKER_VARIABLE, newMarker } from '../base/process/environment.ts';
import { readOutput } from '../base/process/output-log.ts';
import { awaitCommand, runCommand } from '../base/process/run-command.ts';
import { makeTempFolder } from '../base/process/scratch.ts';
import { lastLines } from '../base/text/text.ts';
import type { Command, Listing, ListRequest, StandbyProgram } from './runner.ts';
import { Standbys } from './standby/standbys.ts';
import type { ListAnswer, ListQuestion } from './worker-kit/answer-listing.ts';

const LISTING_TIMEOUT_MS = 300_000;
/** Cheaper than a watcher, whose closing can take longer than it saves. */
const POLL_MS = 5;

/**
 * Lists in another process, because a framework's config is the project's code and may do anything. The command
 * gets two more arguments: a JSON file with the question, and one to write the answer in.
 */
export async function listInChild(
  command: Command,
  request: ListRequest,
  standby?: StandbyProgram,
): Promise<Listing> {
  const { suite, awaitLater } = request;
  const folder = makeTempFolder('gorgon-list-');
  const answerFile = join(folder, 'answer.json');
  const early = deferred<ListAnswer>();
  // A process takes tens of milliseconds to end, which matters only if it has set something up.
  const polling = setInterval(() => {
    const answer = awaitLater && answerSoFar(answerFile);
    if (answer) clearInterval(polling);
    if (answer && 'listing' in answer && answer.listing.startsFreely) early.resolve(answer);
  }, POLL_MS);
  const final = ask(command, request, standby, folder, answerFile).finally(() => {
    clearInterval(polling);
    return rm(folder, { recursive: true, force: true });
  });
  // A failure before the answer is thrown below. After it, it can only be the run's own cancelling.
  awaitLater?.(final.then(ignore, ignore));

  const answer = await Promise.race([final, early.promise]);
  if ('listing' in answer) return answer.listing;
  if (answer.hint) throw new GorgonError(answer.error, { hint: answer.hint });
  throw new GorgonError(`${suite.runner} could not list its test files: ${answer.error.trim()}`, {
    hint: `Check that ${suite.runner} runs by itself here, with the same arguments.`,
  });
}

async function ask(
  command: Command,
  { suite, files, isRemote, cwd, env, signal }: ListRequest,
  standby: StandbyProgram | undefined,
  folder: string,
  answerFile: string,
): Promise<ListAnswer> {
  const questionFile = join(folder, 'question.json');
  writeFileSync(questionFile, JSON.stringify({ suite, files, isRemote } satisfies ListQuestion));
  signal.throwIfAborted();
  const marker = newMarker(env[MARKER_VARIABLE]);
  const start = { command, cwd, env: { ...env, [MARKER_VARIABLE]: marker }, standby };
  const taken = Standbys.take(start, [questionFile, answerFile]);
  const options = { cwd, env, signal, timeoutMs: LISTING_TIMEOUT_MS };
  const { ending, output } = taken
    ? await awaitCommand(taken.child, marker, options)
        .then((end) => ({ ...end, output: readOutput(taken.output) }))
        .finally(() => closeSync(taken.output))
    : await runCommand([...command, questionFile, answerFile], options);
  return existsSync(answerFile) ? readAnswer(answerFile) : { error: `${ending}\n${lastLines(output, 20)}` };
}

const readAnswer = (file: string): ListAnswer => JSON.parse(readFileSync(file, 'utf8')) as ListAnswer;

function answerSoFar(file: string): ListAnswer | undefined {
  try {
    return existsSync(file) ? readAnswer(file) : undefined;
  } catch {
    // It is not all written yet.
    return undefined;
  }
}
