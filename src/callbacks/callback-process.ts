import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { deferred, ignore, pause } from '../base/async/async.ts';
import { errorCode } from '../base/errors/gorgon-error.ts';
import { describeExit } from '../base/process/describe-exit.ts';
import { endTree } from '../base/process/end-tree.ts';
import { MARKER_VARIABLE, newMarker, programIn } from '../base/process/environment.ts';
import { withLimitMarker } from '../base/process/limit-marker.ts';
import { OutputLog } from '../base/process/output-log.ts';
import { callbackAnswer, type CallbackAnswer, type CallbackCall } from '../protocol/callbacks.ts';

/** A process's last answer may arrive just after its exit event. */
const LAST_ANSWER_MS = 1000;

interface Options {
  cwd: string;
  env: NodeJS.ProcessEnv;
  parentMarker: string;
  /** The folder for its log file. */
  folder: string;
  /** The process stays, and answers calls on descriptor 3 until that closes. */
  persistent: boolean;
}

/** An answer, or why there is none. Exit code 0 counts as an empty answer. */
export type Outcome = CallbackAnswer | { exitReason: string; hint?: string };

/** One process that runs callbacks. What it starts in the background outlives it, unless it is killed. */
export class CallbackProcess {
  readonly ended: Promise<Outcome>;
  readonly #log: OutputLog;
  readonly #marker: string;
  readonly #pid: number | undefined;
  readonly #channel: Socket | undefined;
  readonly #channelClosed = new AbortController();
  #answer = deferred<Outcome>();
  alive = true;

  constructor(
    [name, ...words]: [string, ...string[]],
    { cwd, env, parentMarker, folder, persistent }: Options,
  ) {
    this.#log = new OutputLog(join(folder, `${randomUUID()}.log`));
    this.#marker = newMarker(parentMarker);
    const [program, ...args] = withLimitMarker([programIn(env, name), ...words], this.#marker, { cwd, env });
    const child = spawn(program, args, {
      cwd,
      env: { ...env, [MARKER_VARIABLE]: this.#marker },
      detached: true,
      stdio: ['ignore', this.#log.fd, this.#log.fd, persistent ? 'pipe' : 'ignore'],
    });
    this.#pid = child.pid;
    this.ended = new Promise<Outcome>((resolve) => {
      child.on('exit', (code, signal) =>
        resolve(code === 0 ? {} : { exitReason: describeExit({ code, signal }) }),
      );
      child.on('error', (error) =>
        resolve({
          exitReason: `could not be started (${error.message})`,
          hint: hintFor(errorCode(error), name),
        }),
      );
    }).finally(() => (this.alive = false));
    const channel = child.stdio[3];
    if (!(channel instanceof Socket)) return;
    // The channel fails only when the process has closed its end or exited, and `ask` reports the exit.
    this.#channel = channel.on('error', ignore).on('close', () => this.#channelClosed.abort());
    // readline repeats the channel's errors.
    createInterface({ input: channel })
      .on('error', ignore)
      .on('line', (line) => this.#answer.resolve(parse(line)));
  }

  ask(call: CallbackCall): Promise<Outcome> {
    this.#answer = deferred();
    this.#channel?.write(`${JSON.stringify(call)}\n`);
    const unanswered = this.ended.then((outcome) =>
      pause(LAST_ANSWER_MS, this.#channelClosed.signal).then(() => outcome),
    );
    return Promise.race([this.#answer.promise, unanswered]);
  }

  takeOutput(): string {
    const output = this.#log.take();
    if (!this.alive) this.#log.close();
    return output;
  }

  async close(): Promise<void> {
    this.#log.close();
    this.#channel?.end();
    await this.ended;
    this.#channel?.destroy();
  }

  async kill(): Promise<void> {
    await endTree({ marker: this.#marker, leader: this.#pid });
    this.alive = false;
  }
}

function parse(line: string): Outcome {
  try {
    return callbackAnswer.parse(JSON.parse(line));
  } catch {
    return { exitReason: 'wrote to descriptor 3, which Gorgon uses' };
  }
}

function hintFor(code: unknown, program: string): string {
  if (program === 'ruby') return 'Install Ruby on that machine, and put it on PATH.';
  return code === 'EACCES'
    ? 'Make it executable with chmod +x, or end its name in .rb, .js or .ts.'
    : 'Check that the file is there, that job.sync.exclude spares it, and that its #! line names a program.';
}
