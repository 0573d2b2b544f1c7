// Marks, lists and removes uploads on the server, by rsync alone:
// a daemon or a restricted account runs nothing else.
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { makeTempFolder } from '../../base/process/scratch.ts';
import { VANISHED } from '../rsync.ts';
import { locationOf, transfer, transferFailure, type Remote, type Transfer } from './remote.ts';
import { parseListing, type StoredUpload } from './retention.ts';

const ANSWER_MS = 60_000;
/** Keeps the command line short. Later runs remove the rest. */
const MAX_REMOVED = 200;

/**
 * Also creates the uploads' parent folder, with the scratch folder's mode: only the server's account can
 * enter.
 */
export async function writeStatusFile(remote: Remote, folder: string, state: 'busy' | 'done'): Promise<void> {
  await inScratch(remote, async (cwd) => {
    await writeFile(join(cwd, `${folder}.${state}`), '');
    await ask(remote, { args: ['-rpI', './', locationOf(remote.server)], cwd, limitMs: ANSWER_MS });
  });
}

export async function listUploads(remote: Remote): Promise<StoredUpload[]> {
  const args = ['--list-only', locationOf(remote.server)];
  return parseListing(await ask(remote, { args, cwd: '/', limitMs: ANSWER_MS }));
}

export async function removeFolders(remote: Remote, folders: string[]): Promise<void> {
  if (folders.length === 0) return;
  const rules = folders
    .slice(0, MAX_REMOVED)
    .flatMap((folder) => ['', '/**', '.busy', '.done'].map((end) => `--include=/${folder}${end}`));
  const args = ['-r', '--delete', ...rules, '--exclude=*', './', locationOf(remote.server)];
  await inScratch(remote, (cwd) => ask(remote, { args, cwd }));
}

async function ask(remote: Remote, request: Transfer): Promise<string> {
  const { code, errorText, output } = await transfer(remote, request);
  if (code !== 0 && code !== VANISHED)
    throw transferFailure('upload the source to', remote.server, errorText);
  return output;
}

async function inScratch({ env }: Remote, use: (folder: string) => Promise<unknown>): Promise<void> {
  const folder = makeTempFolder('gorgon-upload-', env.TMPDIR || undefined);
  await use(folder).finally(() => rm(folder, { recursive: true, force: true }));
}
