// A worker. It starts a Node process for each file, and passes that process's results on to the manager.
import { spawn } from 'node:child_process';
import { relative } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { TIMED_OUT, within } from '../../base/async/async.ts';
import type { FileToRun } from '../../protocol/worker.ts';
import { OWNER_VARIABLE } from '../trace/handle.ts';
import { changedSnapshots } from '../worker-kit/changed-files.ts';
import { childEnd } from '../worker-kit/child-end.ts';
import type { Connection } from '../worker-kit/connection.ts';
import { serveWorker, type WarmWorker } from '../worker-kit/serve.ts';
import { CHANNEL_FD, PART_VARIABLE, type ProbeEvent } from './channel.ts';
import { fileCommand, type FileCommand } from './file-command.ts';
import { ResultCollector } from './results.ts';

async function runFile(
  manager: Connection,
  command: FileCommand,
  { file, part }: FileToRun,
): ReturnType<WarmWorker['run']> {
  const collector = new ResultCollector();
  let forcedExit = false;
  const beganAtMs = Date.now();
  void manager.send({ type: 'stage', stage: 'setup' });
  const child = spawn(process.execPath, [...command.args, file], {
    env: {
      ...command.env,
      ...(part && { [PART_VARIABLE]: JSON.stringify(part) }),
      ...(command.isObserved && { [OWNER_VARIABLE]: file }),
    },
    stdio: ['ignore', 'inherit', 'inherit', 'pipe'],
  });
  const ended = childEnd(child);
  createInterface({ input: child.stdio[CHANNEL_FD] as Readable }).on('line', (line) => {
    const event = parseEvent(line);
    collector.add(event);
    if (event.type === 'started') void manager.send({ type: 'stage', stage: 'file' });
    if (event.type === 'test') void manager.sendTests([event.test]);
    const path = relative(manager.init.root, file);
    if (event.type === 'waiting')
      void manager.send({ type: 'notice', message: waitNotice(path, event.handles) });
    if (event.type !== 'forced-exit') return;
    forcedExit = true;
    void manager.send({ type: 'notice', message: forcedExitNotice(path, event.handles) });
  });

  if ((await within(command.timeoutMs ?? Infinity, ended)) === TIMED_OUT) {
    child.kill('SIGKILL');
    await ended;
    return { errors: [`The file timed out after ${command.timeoutMs} ms (--test-timeout).`], replace: true };
  }
  const { code, signal, leftProcess } = await ended;
  if (command.updatesSnapshots && !manager.init.inPlace)
    await manager.send({ type: 'wrote', paths: await changedSnapshots(manager.init.root, file, beganAtMs) });
  const end = collector.finish({ code, signal }, relative(process.cwd(), file));
  return {
    ...end,
    split: command.updatesSnapshots ? undefined : end.split,
    noRetry: end.noRetry ?? (command.updatesSnapshots ? 'wrote-snapshot' : undefined),
    // Replacing the worker ends the processes that the file had no chance to stop.
    replace: leftProcess || forcedExit || end.crash !== undefined,
  };
}

/** A process that dies while it writes leaves half a line. */
function parseEvent(line: string): ProbeEvent {
  try {
    return JSON.parse(line) as ProbeEvent;
  } catch {
    return { type: 'suite', failure: `A result could not be read from descriptor ${CHANNEL_FD}.` };
  }
}

function forcedExitNotice(path: string, handles: string[]): string {
  return `${path} was still running long after its last test (open: ${handles.join(', ')}), so Gorgon ended it. node --test would have waited: close what the file opens.`;
}

function waitNotice(path: string, handles: string[]): string {
  return `${path} is still running (open: ${handles.join(', ')}) and has tests that it has not declared yet, so Gorgon waits as node --test does. If no more are coming, close what the file opens.`;
}

await serveWorker(async (manager) => {
  const { suite, coverageFolder } = manager.init;
  // Loaded on demand, since it needs node:crypto, which would slow every worker's start.
  const measuring = suite.measured && (await import('../coverage/measure.ts'));
  const command = fileCommand(suite, {
    ...process.env,
    ...measuring?.measuringEnv(suite, coverageFolder, process.env),
  });
  return { run: (file) => runFile(manager, command, file) };
});
