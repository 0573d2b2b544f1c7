// Preloaded in each test file's process, to report to the worker. It keeps its own references to whatever a
// test may stub.
import { writeSync } from 'node:fs';
import type { TestEvent } from 'node:test/reporters';
import { isMainThread } from 'node:worker_threads';
import type { Part } from '../../protocol/job.ts';
import { CHANNEL_FD, CONTEXT, HANDLE, PART_VARIABLE, type Probe, type ProbeEvent } from './channel.ts';
import { watchOpenHandles } from './open-handles.ts';
import { keepToPart } from './part.ts';
import { describe, forwardEvents } from './reporter.ts';

const write = writeSync;
const { stringify } = JSON;
const exit = process.exit.bind(process);
const cwd = process.cwd();

/** Writes synchronously, so that an event survives whatever the next test does to the process. */
function send(event: ProbeEvent): void {
  // A thread's tests count, but its start and end are not the file's.
  if (!isMainThread && (event.type === 'started' || event.type === 'end')) return;
  const line = Buffer.from(`${stringify(event)}\n`);
  for (let sent = 0; sent < line.length;) sent += write(CHANNEL_FD, line, sent);
}

export function install(): void {
  let [reporting, loopEmptied, forcedExit] = [false, false, false];
  const part = process.env[PART_VARIABLE];
  delete process.env[PART_VARIABLE];
  const declared = part ? keepToPart(JSON.parse(part) as Part) : undefined;

  const reporter = (): unknown => {
    reporting = true;
    // Node has chosen its reporter by now, so tests can see the value that they would under `node --test`.
    if (process.env.NODE_TEST_CONTEXT === CONTEXT) process.env.NODE_TEST_CONTEXT = 'child-v8';
    return async function* (events: AsyncIterable<TestEvent>): AsyncGenerator<never> {
      await forwardEvents(events, cwd, send, declared);
      if (forcedExit) exit();
      yield* [];
    };
  };
  const started = (): void => send({ type: 'started' });
  Object.defineProperty(process, Symbol.for(HANDLE), { value: { reporter, started } satisfies Probe });
  if (!isMainThread) return;

  // A process that a test forks must not inherit the probe's options, since it has no channel.
  process.execArgv = process.execArgv.filter((word) => !word.includes(HANDLE) && !word.includes(__dirname));
  process.on('uncaughtExceptionMonitor', (error) => send({ type: 'thrown', message: describe(error) }));
  process.once('beforeExit', () => (loopEmptied = true));
  process.on('exit', () => {
    // A plain script may end as it likes; one that has loaded node:test may have been about to run tests.
    if (!reporting && (loopEmptied || !hasLoadedNodeTest())) send({ type: 'end' });
  });
  const handles = (): string[] => [...new Set(process.getActiveResourcesInfo())];
  const forceExit = (endTests: () => void): void => {
    forcedExit = true;
    send({ type: 'forced-exit', handles: handles() });
    endTests();
  };
  watchOpenHandles(forceExit, () => send({ type: 'waiting', handles: handles() }));
}

function hasLoadedNodeTest(): boolean {
  const { moduleLoadList } = process as { moduleLoadList?: string[] };
  return moduleLoadList?.includes('NativeModule test') ?? true;
}
