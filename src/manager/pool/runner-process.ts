import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { deferred, ignore, TIMED_OUT, within } from '../../base/async/async.ts';
import { LIMITS } from '../../base/limits.ts';
import { endTree } from '../../base/process/end-tree.ts';
import { MARKER_VARIABLE, newMarker, programIn } from '../../base/process/environment.ts';
import { OutputLog } from '../../base/process/output-log.ts';
import { lastLines } from '../../base/text/text.ts';
import type { Exit, FromRunner, Init, ToRunner } from '../../protocol/worker.ts';
import type { Start } from '../../runners/standby/likeness.ts';
import type { Standby } from '../../runners/standby/standby.ts';
import { Standbys } from '../../runners/standby/standbys.ts';
import type { PendingOutputs } from '../upload/pending-outputs.ts';
import type { IpcServer } from './ipc-server.ts';

/** How long to wait for the second half of an ending: the exit after the socket, or the reverse. */
const SETTLE_MS = 1000;
const HOST_KILL_MS = 5000;

export interface Ended {
  type: 'gone';
  exit: Exit;
  /** Why it ended, when its exit status does not say. */
  cause?: string;
}

export type Diagnostic = Extract<FromRunner, { type: 'problem' | 'notice' }>;
export type RunnerMessage =
  Exclude<FromRunner, Diagnostic | { type: 'hello' | 'exited' | 'wrote' | 'covering' }> | Ended;

export interface RunnerProcessOptions {
  ipc: IpcServer;
  init: Init;
  outputs: PendingOutputs;
  logPath: string;
  parentMarker: string;
  onDiagnostic: (message: Diagnostic) => void;
}

/** A host or a worker, as its manager sees it: messages in order, and `gone` after the last. */
export class RunnerProcess {
  readonly log: OutputLog;
  readonly outputs: PendingOutputs;
  readonly #ipc: IpcServer;
  readonly #token: string;
  readonly #marker: string;
  readonly #inbox: RunnerMessage[] = [];
  readonly #exit = deferred<Exit>();
  readonly #hungUp = deferred();
  readonly #ended = deferred<Ended>();
  /** The workers that this host has spawned, by token. */
  readonly #spawned = new Map<string, RunnerProcess>();
  #wake = deferred();
  #socket: Socket | undefined;
  #pid: number | undefined;
  #host: RunnerProcess | undefined;
  #cause: string | undefined;
  #gone: Ended | undefined;
  #isEnding = false;
  #released: Promise<void> | undefined;
  #killing: Promise<void> | undefined;
  /** The manager ended it, so its death is not the doing of a file that it ran. */
  killed = false;
  /** It died, and the work that this cut off runs again. */
  recovered = false;
  #finalOutput: string | undefined;

  constructor({ ipc, init, outputs, logPath, parentMarker, onDiagnostic }: RunnerProcessOptions) {
    this.log = new OutputLog(logPath);
    this.outputs = outputs;
    this.#ipc = ipc;
    this.#marker = newMarker(parentMarker);
    this.#token = ipc.expect({
      connected: (socket, pid) => {
        this.#socket = socket.on('close', () => this.#hungUp.resolve());
        this.#pid ??= pid;
        if (this.#released) void this.#released.then(() => this.send(init));
        else this.send(init);
      },
      received: (message) => {
        outputs.closed ||= message.type === 'closed';
        if (message.type === 'problem' && message.withOutput) {
          const output = lastLines(this.log.take(), LIMITS.crashLines);
          onDiagnostic({ type: 'problem', message: `${message.message}\n${output}`.trimEnd() });
        } else if (message.type === 'problem' || message.type === 'notice') onDiagnostic(message);
        else if (message.type === 'exited') this.#spawnedExited(message.token, message);
        else if (message.type === 'wrote') outputs.add(message);
        else if (message.type === 'covering') outputs.holdsCoverage = true;
        else if (message.type !== 'hello') this.#deliver(message);
      },
      garbled: (reason) => (this.#cause = `sent ${reason}`),
    });
    void this.#watch();
  }

  get gone(): Ended | undefined {
    return this.#gone;
  }

  /** It has exited or closed its socket. `gone` follows once both are known, which can take a moment. */
  get isEnding(): boolean {
    return this.#isEnding;
  }

  /** Absent for a worker inside its host. */
  get pid(): number | undefined {
    return this.#pid;
  }

  get ended(): Promise<Ended> {
    return this.#ended.promise;
  }

  /** What it printed last. The same every time, so call it once the process has ended. */
  finalOutput(): string {
    return (this.#finalOutput ??= this.log.take());
  }

  /** `ahead` is a standby that was started for it. */
  start(start: Start, ahead?: Standby): void {
    const [program, ...args] = start.command;
    const env = { ...start.env, [MARKER_VARIABLE]: this.#marker };
    const address = [this.#ipc.path, this.#token];
    const marked = { ...start, env };
    const standby = Standbys.take(marked, address) ?? ahead?.take(marked, address);
    if (standby) this.log.follow(standby.output);
    const child =
      standby?.child ??
      spawn(programIn(env, program), [...args, ...address], {
        cwd: start.cwd,
        env,
        // Its own process group, so that a terminal's Ctrl-C reaches only the manager.
        detached: true,
        stdio: ['ignore', this.log.fd, this.log.fd],
      });
    this.#pid = child.pid;
    child.on('exit', (code, signal) => this.#exit.resolve({ code, signal }));
    child.on('error', (error) => {
      this.#cause = `could not be started (${error.message})`;
      this.#exit.resolve({ code: null, signal: null });
    });
  }

  /** Call it as the process starts. */
  holdInit(released: Promise<void>): void {
    this.#released = released;
  }

  startIn(host: RunnerProcess, workerId: number, env: Record<string, string>): void {
    this.#host = host;
    host.#spawned.set(this.#token, this);
    if (host.gone) return this.#exit.resolve(host.gone.exit);
    host.send({
      type: 'spawn',
      token: this.#token,
      workerId,
      env: { ...env, [MARKER_VARIABLE]: this.#marker },
      log: this.log.path,
    });
  }

  send(message: ToRunner): void {
    // A process that can't be written to has ended, and `next` reports that.
    this.#socket?.write(`${JSON.stringify(message)}\n`, ignore);
  }

  /** For one reader at a time. After the last message it gives `gone`, every time. */
  async next(): Promise<RunnerMessage> {
    for (;;) {
      const message = this.#inbox.shift() ?? this.#gone;
      if (message) return message;
      this.#wake = deferred();
      await this.#wake.promise;
    }
  }

  /** Ends its whole tree, also when it has itself ended already. */
  kill(): Promise<void> {
    this.#killing ??= this.#kill();
    return this.#killing;
  }

  async #kill(): Promise<void> {
    this.killed = !this.#gone;
    if (this.#host && this.#pid === undefined && !this.#gone) {
      this.#host.send({ type: 'kill', token: this.#token });
      if ((await within(HOST_KILL_MS, this.#exit.promise)) === TIMED_OUT) await this.#host.kill();
    }
    await endTree({ marker: this.#marker, leader: this.#pid });
    this.#exit.resolve({ code: null, signal: 'SIGKILL' });
    this.#socket?.destroy();
    await this.ended;
  }

  async #watch(): Promise<void> {
    await Promise.race([this.#exit.promise, this.#hungUp.promise]);
    this.#isEnding = true;
    // An interpreter closes its sockets before it has ended, and its exit status still counts.
    if (this.outputs.closed) await this.#exit.promise;
    // Lines may still be on their way, though a child that inherited the socket could hold it open.
    if (this.#socket) await within(SETTLE_MS, this.#hungUp.promise);
    const exit = await within(SETTLE_MS, this.#exit.promise);
    this.#ipc.forget(this.#token);
    this.#socket?.destroy();
    this.#gone =
      exit === TIMED_OUT
        ? {
            type: 'gone',
            exit: { code: null, signal: null },
            cause: this.#cause ?? 'closed its link to Gorgon',
          }
        : { type: 'gone', exit, cause: this.#cause };
    for (const token of this.#spawned.keys()) this.#spawnedExited(token, this.#gone.exit);
    this.#ended.resolve(this.#gone);
    this.#wake.resolve();
  }

  #spawnedExited(token: string, { code, signal }: Exit): void {
    const worker = this.#spawned.get(token);
    this.#spawned.delete(token);
    if (worker) worker.#exit.resolve({ code, signal });
  }

  #deliver(message: RunnerMessage): void {
    this.#inbox.push(message);
    this.#wake.resolve();
  }
}
