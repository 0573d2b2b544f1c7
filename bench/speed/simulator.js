// Simulated workers. They speak the worker protocol and wait in place of test code. They pose as the
// Ruby runner's, whose host makes its own workers: `ruby` is a script that hands the host's part to us.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { connect, Socket } from 'node:net';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { onEnd, tempFolder } from '../../test/support/project.ts';

/** For a project of such files. Listeners need none of them, and the sync has a row of its own. */
export const SIMULATED = { runner: 'minitest', files: 't/**/*.rb', job: { sync: { exclude: ['/t'] } } };

/** `timesOf(path)` gives a file's `{ loadMs, testsMs }`. Returns the variables for a listener. */
export function simulateWorkers(t, timesOf) {
  const folder = tempFolder(t, 'simulator');
  const script = `#!/bin/sh\nmkfifo ${folder}/$$ && echo "$$ $3 $4" > ${folder}/calls && read -r _ < ${folder}/$$\n`;
  fs.writeFileSync(join(folder, 'ruby'), script, { mode: 0o755 });
  execFileSync('mkfifo', [join(folder, 'calls')]);
  const calls = new Socket({ fd: fs.openSync(join(folder, 'calls'), 'r+'), writable: false });
  onEnd(t, () => calls.destroy());

  createInterface(calls).on('line', (line) => {
    const [pid, socket, token] = line.split(' ');
    const host = speak(socket, { token, pid: Number(pid) }, (order) => {
      if (order.type === 'stop') void fs.promises.writeFile(join(folder, pid), '\n');
      if (order.type !== 'spawn') return;
      const worker = speak(socket, { token: order.token }, (given) => {
        if (given.type === 'run') void run(worker, timesOf(given.file), given.part);
        if (given.type === 'stop') host({ type: 'exited', token: order.token, code: 0, signal: null });
      });
    });
  });
  return { PATH: `${folder}${delimiter}${process.env.PATH}` };
}

function speak(path, hello, obey) {
  const socket = connect(path).on('error', () => socket.destroy());
  const send = (...messages) =>
    socket.write(messages.map((message) => `${JSON.stringify(message)}\n`).join(''));
  createInterface(socket).on('line', (line) => {
    const order = JSON.parse(line);
    if (order.type === 'init') send({ type: 'ready' });
    if (order.type === 'stop') socket.end('{"type":"closed"}\n');
    obey(order);
  });
  send({ type: 'hello', ...hello });
  return send;
}

async function run(send, { loadMs, testsMs }, part) {
  const all = testsMs.map((durationMs, position) => ({
    name: `test ${position}`,
    status: 'passed',
    durationMs,
  }));
  const tests = all.slice(part?.from, part?.to);
  const waitMs = tests.reduce((sum, { durationMs }) => sum + durationMs, loadMs);
  const begun = [{ type: 'begun' }];
  if (waitMs > 0) await sleep(waitMs, send(...begun.splice(0)));
  const split = { declared: part && all.map(({ name }) => name) };
  send(...begun, { type: 'tests', tests }, { type: 'done', split });
}
