// A host's or worker's socket to its manager. It runs beside test code, so it imports no package, and holds
// its own references to whatever a test may fake or stub.
import { connect } from 'node:net';
import { LIMITS } from '../../base/limits.ts';
import { clip } from '../../base/text/text.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { FromRunner, Init, ToRunner } from '../../protocol/worker.ts';

const { stringify, parse } = JSON;
const kill = process.kill.bind(process);
const TESTS_IN_LINE = 200;

export interface Connection {
  init: Init;
  /** Writes at once if the socket has room. The promise resolves when the message has been written. */
  send: (message: FromRunner) => Promise<void>;
  sendTests: (tests: TestResult[]) => Promise<void>;
  /** The manager's next message. */
  next: () => Promise<ToRunner>;
  /**
   * Stops the socket from keeping the event loop alive, for frameworks that watch for an empty loop. `next`
   * undoes it.
   */
  unref: () => void;
  /** Ends the connection of a worker inside its host. Without that, the manager would wait a while for it. */
  close: () => void;
}

export interface ManagerAddress {
  socket: string;
  token: string;
}

/** Takes the manager's two arguments off `process.argv`, where tests would see them. */
export function takeManagerAddress(): ManagerAddress {
  const [socket = '', token = ''] = process.argv.splice(-2);
  return { socket, token };
}

/**
 * Says `hello` and waits for `init`. `insideHost` is for a worker that is an object in its host's process.
 */
export async function connectToManager(address: ManagerAddress, insideHost = false): Promise<Connection> {
  const socket = connect(address.socket).setEncoding('utf8');
  const inbox: ToRunner[] = [];
  let wake: (() => void) | undefined;
  let partial = '';
  socket.on('data', (chunk: string) => {
    const lines = (partial + chunk).split('\n');
    partial = lines.pop() ?? '';
    for (const line of lines) inbox.push(parse(line) as ToRunner);
    wake?.();
  });
  // An error means that the manager has gone, so there is nobody to tell. It ends in `close`.
  socket.on('error', () => socket.destroy());
  // With its manager gone, the process has nowhere to send results, and nothing else would end it.
  if (!insideHost) socket.on('close', () => kill(process.pid, 'SIGKILL'));

  const send = (message: FromRunner): Promise<void> =>
    new Promise((resolve) => {
      socket.write(`${stringify(message, clipLongText)}\n`, () => resolve());
      // The callback of a write that ended at once needs `process.nextTick`, which a test may have faked.
      if (socket.writableLength === 0) resolve();
    });
  const sendTests = async (tests: TestResult[]): Promise<void> => {
    for (let from = 0; from < tests.length; from += TESTS_IN_LINE) {
      await send({ type: 'tests', tests: tests.slice(from, from + TESTS_IN_LINE) });
    }
  };
  const next = async (): Promise<ToRunner> => {
    socket.ref();
    for (;;) {
      const message = inbox.shift();
      if (message?.type === 'run') await send({ type: 'begun' });
      if (message) return message;
      await new Promise<void>((resolve) => (wake = resolve));
    }
  };

  void send({ type: 'hello', token: address.token, pid: insideHost ? undefined : process.pid });
  const init = (await next()) as Init;
  return { init, send, sendTests, next, unref: () => void socket.unref(), close: () => void socket.end() };
}

function clipLongText(key: string, value: unknown): unknown {
  if (key === 'errors' && Array.isArray(value))
    return value.map((error: string) => clip(error, LIMITS.failureChars));
  if (typeof value !== 'string') return value;
  if (key === 'message') return clip(value, LIMITS.failureChars);
  return key === 'output' ? clip(value, LIMITS.outputChars) : value;
}
