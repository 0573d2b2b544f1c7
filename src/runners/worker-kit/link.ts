// Runs beside test code, so it imports only Node's own modules and holds its own references to
// whatever a test may fake or stub.
import { connect } from 'node:net';
import { clip } from '../../base/text/text.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { TestResult } from '../../protocol/results.ts';
import type { FromRunner, Init, ToRunner } from '../../protocol/worker.ts';

const { stringify, parse } = JSON;
const kill = process.kill.bind(process);
const TESTS_IN_LINE = 200;

export interface Link {
  init: Init;
  /** Written at once where the socket has room; the promise says when it surely has been. */
  send: (message: FromRunner) => Promise<void>;
  sendTests: (tests: TestResult[]) => Promise<void>;
  /** The manager's next message. */
  next: () => Promise<ToRunner>;
  /** Lets the event loop run dry while a file runs, for frameworks that rely on noticing that. */
  unref: () => void;
  /** For a worker inside its host, which the manager would otherwise wait a while for. */
  close: () => void;
}

export interface LinkTarget {
  socket: string;
  token: string;
}

/** Takes the manager's two arguments off `process.argv`, where tests would see them. */
export function linkTarget(): LinkTarget {
  const [socket = '', token = ''] = process.argv.splice(-2);
  return { socket, token };
}

/** `insideHost` is for a worker that is no process of its own. */
export async function connectToManager(target: LinkTarget, insideHost = false): Promise<Link> {
  const socket = connect(target.socket).setEncoding('utf8');
  const inbox: ToRunner[] = [];
  let wake: (() => void) | undefined;
  let partial = '';
  socket.on('data', (chunk: string) => {
    const lines = (partial + chunk).split('\n');
    partial = lines.pop() ?? '';
    for (const line of lines) inbox.push(parse(line) as ToRunner);
    wake?.();
  });
  socket.on('error', () => socket.destroy());
  // With its manager gone, nobody wants this process's results.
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

  void send({ type: 'hello', token: target.token, pid: insideHost ? undefined : process.pid });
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
