import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { ignore } from '../../base/async/async.ts';
import { LIMITS } from '../../base/limits.ts';
import type { Logger } from '../../base/log/logger.ts';
import { fromRunner, type FromRunner } from '../../protocol/worker.ts';

export interface IpcClient {
  connected: (socket: Socket, pid: number | undefined) => void;
  received: (message: FromRunner) => void;
  /** It sent something unreadable, which may have been a result. */
  garbled: (reason: string) => void;
}

export interface IpcServer {
  path: string;
  /** Returns the token that the caller's first line must hold. It works once. */
  expect: (caller: IpcClient) => string;
  forget: (token: string) => void;
  close: () => void;
}

/** The Unix socket that hosts and workers connect to. */
export async function openIpcServer(path: string, logger: Logger): Promise<IpcServer> {
  const expected = new Map<string, IpcClient>();
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    // An error closes the socket, and RunnerProcess judges a link that closes.
    sockets.add(socket.on('error', ignore).on('close', () => sockets.delete(socket)));
    let caller: IpcClient | undefined;
    const refuse = (reason: string): void => {
      logger.warn({ reason }, 'dropped a line from a worker');
      caller?.garbled(reason);
      socket.destroy();
    };
    readLines(socket, refuse, (line) => {
      const message = parse(line);
      if (!message) return refuse('a line that is no message of the worker protocol');
      if (caller) return caller.received(message);
      if (message.type !== 'hello' || !expected.has(message.token)) return refuse('an unknown caller');
      caller = expected.get(message.token);
      expected.delete(message.token);
      caller?.connected(socket, message.pid);
    });
  });
  await once(server.listen(path), 'listening');
  return {
    path,
    expect(caller) {
      const token = randomUUID();
      expected.set(token, caller);
      return token;
    },
    forget: (token) => void expected.delete(token),
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

function parse(line: string): FromRunner | undefined {
  try {
    return fromRunner.parse(JSON.parse(line));
  } catch {
    // The caller reports the line as unreadable.
    return undefined;
  }
}

function readLines(socket: Socket, refuse: (reason: string) => void, onLine: (line: string) => void): void {
  let partial = '';
  socket.setEncoding('utf8').on('data', (chunk: string) => {
    const pieces = chunk.split('\n');
    const rest = pieces.pop() ?? '';
    for (const piece of pieces) {
      if (!socket.destroyed) onLine(partial + piece);
      partial = '';
    }
    partial += rest;
    if (partial.length > LIMITS.workerLineBytes) refuse('a line over the limit of 64 MiB');
  });
}
