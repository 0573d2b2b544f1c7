import { LIMITS } from '../../base/limits.ts';
import { lastLines } from '../../base/text/text.ts';
import { askChild } from '../ask-child.ts';
import type { Command } from '../runner.ts';
import type { ReportersAnswer, ReportersRequest, ReportersTool } from './reporters.ts';

const TIMEOUT_MS = 30 * 60_000;

/** The child reads a `ReportersQuestion` and writes a `ReportersAnswer`; see `askChild`. */
export function reportersInChild(commandFor: (request: ReportersRequest) => Command): ReportersTool {
  return async (request) => {
    const { question, folder, cwd, env, signal } = request;
    const options = { cwd, env, signal, timeoutMs: TIMEOUT_MS, outputChars: LIMITS.reportersOutputChars };
    const { answer, ok, ending, output } = await askChild<ReportersAnswer>(
      commandFor(request),
      question,
      folder,
      options,
    );
    // A reporter may end the process itself, as it would end the framework's.
    if (ok || (answer && (answer.failure || question.failed))) return { ...answer, output };
    return { failure: `Their process failed: ${ending}.\n${lastLines(output, 20)}`.trimEnd(), output: '' };
  };
}
