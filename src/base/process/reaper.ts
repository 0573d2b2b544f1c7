import { spawn } from 'node:child_process';
import { tmpdir } from 'node:os';
import { ignore } from '../async/async.ts';
import { builtFile } from '../package/own-package.ts';
import { MARKER_VARIABLE } from './environment.ts';

/**
 * A shell script that exits quietly when it reads a line, and runs its arguments when the pipe closes without
 * one.
 */
const WAIT_FOR_DEATH = 'read -r line || exec "$@"';

/**
 * If this process is killed, as by `kill -9`, the reaper ends the processes with this marker and removes
 * their scratch folders. A waiting shell costs next to nothing. Returns the way to stop it.
 */
export function startReaper(marker: string): () => void {
  const args = [
    '-c',
    WAIT_FOR_DEATH,
    'gorgon-reaper',
    process.execPath,
    builtFile('base/process/reap.entry.mjs'),
  ];
  const reaper = spawn('/bin/sh', [...args, marker], {
    cwd: '/',
    env: { PATH: process.env.PATH, TMPDIR: tmpdir(), [MARKER_VARIABLE]: process.env[MARKER_VARIABLE] },
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // The reaper is only a safeguard, so a run goes on without one that can't be started.
  reaper.on('error', ignore).unref();
  // The same holds for one that has died.
  reaper.stdin.on('error', ignore);
  return () => void reaper.stdin.end('\n');
}
