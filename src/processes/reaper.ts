import { spawn } from 'node:child_process';
import { tmpdir } from 'node:os';
import { builtFile } from '../own-package/own-package.ts';
import { ignore } from '../waiting/waiting.ts';
import { TAG_VARIABLE } from './tag.ts';

/** Leaves quietly when it reads a line; runs its arguments when the pipe closes without one. */
const WAIT_FOR_DEATH = 'read -r line || exec "$@"';

/**
 * Cleans up should this process die with no chance to, as by `kill -9`: ends the tag's processes and
 * removes its scratch folders. A waiting shell costs next to nothing. Returns the way to dismiss it.
 */
export function postReaper(tag: string): () => void {
  const args = [
    '-c',
    WAIT_FOR_DEATH,
    'gorgon-reaper',
    process.execPath,
    builtFile('processes/reap.entry.mjs'),
  ];
  const reaper = spawn('/bin/sh', [...args, tag], {
    cwd: '/',
    env: { PATH: process.env.PATH, TMPDIR: tmpdir(), [TAG_VARIABLE]: process.env[TAG_VARIABLE] },
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  reaper.on('error', ignore).unref();
  reaper.stdin.on('error', ignore);
  return () => void reaper.stdin.end('\n');
}
