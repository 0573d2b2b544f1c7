// Runs a test command here, with the shims in front of it. Its output comes line by line, and each command line
// that a shim offers goes to `onCall`.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createServer, Socket } from 'node:net';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { deferred, ignore, within } from '../../base/async/async.ts';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { describeExit } from '../../base/process/describe-exit.ts';
import { endTree, type Tree } from '../../base/process/end-tree.ts';
import { MARKER_VARIABLE, newMarker } from '../../base/process/environment.ts';
import { makeScratch } from '../../base/process/scratch.ts';
import { streamName } from './shim/output.ts';
import {
  OUTPUT_VARIABLE,
  type CallAnswer,
  type CallRequest,
  type NativeProgram,
  type ShimSettings,
} from './shim/settings.ts';
import { nativePrograms, writeShims } from './shims.ts';

/** How long a script's traps may take after Ctrl-C, and how long its last output may take to arrive. */
const INTERRUPT_MS = 5000;
const LAST_OUTPUT_MS = 1000;
const LONGEST_LINE = 64 * 1024;

export interface CommandOptions extends Pick<ShimSettings, 'listing' | 'trustsAll' | 'forOthers'> {
  words: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
  withShims: boolean;
  /** Gets whole lines, without the last newline. */
  onOutput: (text: string) => void;
  /** `gone` aborts if the script ends the call before it has its answer. */
  onCall: (request: CallRequest, gone: AbortSignal) => Promise<CallAnswer>;
}

export interface CommandEnd {
  exitCode: number | undefined;
  /** Such as `exited with code 1`. */
  how: string;
}

export interface CommandProcess {
  tree: Tree;
  exited: Promise<CommandEnd>;
  /** Sends it Ctrl-C, as a terminal would, and waits a little for it to end. */
  interrupt: () => Promise<unknown>;
  /** Ends all that is left of it. Returns the Node programs that it ran natively. */
  close: () => Promise<NativeProgram[]>;
}

export async function startCommand(options: CommandOptions): Promise<CommandProcess> {
  const { words, cwd, env, listing, trustsAll, forOthers, onOutput, onCall } = options;
  const marker = newMarker(env[MARKER_VARIABLE]);
  const folder = makeScratch(marker);
  const shims = writeShims({ folder, listing, trustsAll, forOthers }, env);
  const server = createServer((socket) => serve(socket, onCall));
  await once(server.listen(shims.socket), 'listening');
  const output = openOutput(join(folder, 'output'), onOutput);

  const [program = '', ...args] = words;
  const shimmed = {
    PATH: `${folder}${delimiter}${env.PATH ?? ''}`,
    [OUTPUT_VARIABLE]: streamName(output.descriptor),
    // Rake starts Ruby by its full path, unless this names another.
    ...(shims.programs.ruby && !env.RUBY && { RUBY: join(folder, 'ruby') }),
  };
  const own = { ...(options.withShims && shimmed), PWD: cwd, [MARKER_VARIABLE]: marker };
  // With no terminal as its input, a program asks nothing, and most do not watch.
  const stdio = ['ignore', output.descriptor, output.descriptor] as const;
  const child = spawn(program, args, { cwd, env: { ...env, ...own }, stdio: [...stdio], detached: true });
  closeSync(output.descriptor);
  const exited = deferred<CommandEnd>();
  child.on('exit', (code, signal) =>
    exited.resolve({ exitCode: code ?? undefined, how: describeExit({ code, signal }) }),
  );
  child.on('error', (cause) => {
    const hint = `Install ${program}, or run only the framework with --no-script.`;
    exited.reject(new GorgonError(`Cannot start ${program}: ${explain(cause)}`, { hint, cause }));
  });

  const tree = { marker, leader: child.pid };
  return {
    tree,
    exited: exited.promise,
    interrupt() {
      try {
        if (child.pid) process.kill(-child.pid, 'SIGINT');
      } catch {
        // It has ended already.
      }
      return within(INTERRUPT_MS, exited.promise);
    },
    async close() {
      await endTree(tree);
      await output.close();
      server.close();
      const programs = nativePrograms(shims);
      await rm(folder, { recursive: true, force: true });
      return programs;
    },
  };
}

function serve(socket: Socket, onCall: CommandOptions['onCall']): void {
  const gone = new AbortController();
  let isAnswered = false;
  socket.on('close', () => isAnswered || gone.abort());
  createInterface({ input: socket })
    // A caller that has died is noticed when its socket closes.
    .on('error', ignore)
    .once('line', (line) => {
      void onCall(JSON.parse(line) as CallRequest, gone.signal).then((answer) => {
        isAnswered = true;
        return socket.end(`${JSON.stringify(answer)}\n`);
      });
    });
}

/** A named pipe: what Node calls a pipe is a socket, on which `echo > /dev/stderr` fails. */
function openOutput(
  path: string,
  onOutput: (text: string) => void,
): { descriptor: number; close: () => Promise<void> } {
  execFileSync('/bin/sh', ['-c', 'command -p mkfifo "$0"', path]);
  const reader = new Socket({
    fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK),
    writable: false,
  });
  const descriptor = openSync(path, constants.O_WRONLY);
  let unfinished = '';
  reader.setEncoding('utf8').on('data', (chunk: string) => {
    const text = unfinished + chunk;
    const end = text.length - text.lastIndexOf('\n') > LONGEST_LINE ? text.length : text.lastIndexOf('\n');
    unfinished = text.slice(end + 1);
    if (end >= 0) onOutput(text.slice(0, end));
  });
  const closed = once(reader, 'close');
  return {
    descriptor,
    async close() {
      await within(LAST_OUTPUT_MS, closed);
      reader.destroy();
      if (unfinished) onOutput(unfinished);
    },
  };
}
