import { spawn } from 'node:child_process';
import { relative } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { TIMED_OUT, within } from '../../base/async/async.ts';
import type { FileToRun } from '../../protocol/worker.ts';
import { changedSnapshots } from '../worker-kit/changed-files.ts';
import { childEnd } from '../worker-kit/child-end.ts';
import type { Link } from '../worker-kit/link.ts';
import { serveWorker, type WarmWorker } from '../worker-kit/serve.ts';
import { CHANNEL_FD, PART_VARIABLE, type Note } from './channel.ts';
import { fileCommand, type FileCommand } from './file-command.ts';
import { Tally } from './tally.ts';

async function runFile(
  link: Link,
  command: FileCommand,
  { file, part }: FileToRun,
): ReturnType<WarmWorker['run']> {
  const tally = new Tally();
  let lingered = false;
  const beganAtMs = Date.now();
  void link.send({ type: 'stage', stage: 'setup' });
  const child = spawn(process.execPath, [...command.args, file], {
    env: part ? { ...command.env, [PART_VARIABLE]: JSON.stringify(part) } : command.env,
    stdio: ['ignore', 'inherit', 'inherit', 'pipe'],
  });
  const ended = childEnd(child);
  createInterface({ input: child.stdio[CHANNEL_FD] as Readable }).on('line', (line) => {
    const note = readNote(line);
    tally.add(note);
    if (note.type === 'started') void link.send({ type: 'stage', stage: 'file' });
    if (note.type === 'test') void link.sendTests([note.test]);
    const path = relative(link.init.root, file);
    if (note.type === 'waiting') void link.send({ type: 'notice', message: waitNotice(path, note.handles) });
    if (note.type !== 'lingered') return;
    lingered = true;
    void link.send({ type: 'notice', message: lingerNotice(path, note.handles) });
  });

  if ((await within(command.timeoutMs ?? Infinity, ended)) === TIMED_OUT) {
    child.kill('SIGKILL');
    await ended;
    return { errors: [`The file timed out after ${command.timeoutMs} ms (--test-timeout).`], replace: true };
  }
  const { code, signal, leftProcess } = await ended;
  if (command.updatesSnapshots && !link.init.inPlace)
    await link.send({ type: 'wrote', paths: await changedSnapshots(link.init.root, file, beganAtMs) });
  const end = tally.finish({ code, signal }, relative(process.cwd(), file));
  return {
    ...end,
    split: command.updatesSnapshots ? undefined : end.split,
    noRetry: end.noRetry ?? (command.updatesSnapshots ? 'wrote-snapshot' : undefined),
    // Replacing the worker ends the processes that the file had no chance to stop.
    replace: leftProcess || lingered || end.crash !== undefined,
  };
}

/** A process that dies while it writes leaves half a line. */
function readNote(line: string): Note {
  try {
    return JSON.parse(line) as Note;
  } catch {
    return { type: 'suite', failure: `A result could not be read from descriptor ${CHANNEL_FD}.` };
  }
}

function lingerNotice(path: string, handles: string[]): string {
  return `${path} was still running long after its last test (open: ${handles.join(', ')}), so Gorgon ended it. node --test would have waited: close what the file opens.`;
}

function waitNotice(path: string, handles: string[]): string {
  return `${path} is still running (open: ${handles.join(', ')}) and has tests that it has not declared yet, so Gorgon waits as node --test does. If no more are coming, close what the file opens.`;
}

await serveWorker(async (link) => {
  const command = fileCommand(link.init.suite, process.env);
  return { run: (file) => runFile(link, command, file) };
});
