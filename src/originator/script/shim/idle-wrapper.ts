// A narrowed run leaves some calls out. A c8 or nyc in front of only such calls has no data, and would fail its
// thresholds before the script reached the chosen files. So it exits with its command, and makes no report.
import { ChildProcess } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import type { CallAnswer, ShimSettings } from './settings.ts';

type WrappedCall = [wrapper: string, leftOut: boolean];

const logOf = ({ folder }: ShimSettings): string => `${folder}/wrapped.log`;

/** A wrapper has the same value in its own environment as its calls have. */
const wrapperIn = (env: NodeJS.ProcessEnv): string | undefined => env.NYC_CONFIG ?? env.NODE_V8_COVERAGE;

export function noteAnswer(answer: CallAnswer, env: NodeJS.ProcessEnv, settings: ShimSettings): void {
  const wrapper = wrapperIn(env);
  if (!wrapper || ('words' in answer && answer.keepShims) || !existsSync(settings.folder)) return;
  const call: WrappedCall = [wrapper, 'leftOut' in answer && answer.leftOut === true];
  appendFileSync(logOf(settings), `${JSON.stringify(call)}\n`);
}

/** Call it in the wrapper's process, before the wrapper starts its command. */
export function exitIfIdle(settings: ShimSettings): void {
  const lines = (): string[] =>
    existsSync(logOf(settings)) ? readFileSync(logOf(settings), 'utf8').split('\n').slice(0, -1) : [];
  const earlier = lines().length;
  const onClose = (code: number | null): void => {
    const calls = lines()
      .slice(earlier)
      .map((line) => JSON.parse(line) as WrappedCall);
    const own = calls.filter(([wrapper]) => wrapper === wrapperIn(process.env));
    if (code === 0 && own.length > 0 && own.every(([, leftOut]) => leftOut)) process.exit(0);
  };
  const prototype = ChildProcess.prototype as unknown as {
    spawn: (this: ChildProcess, options: unknown) => unknown;
  };
  const { spawn } = prototype;
  prototype.spawn = function (options) {
    return spawn.call(this.once('close', onClose), options);
  };
}
