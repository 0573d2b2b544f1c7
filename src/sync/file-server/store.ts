// The server's housekeeping, by rsync alone: a daemon or a restricted account runs nothing else.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readHoldings, type Holding } from './holdings.ts';
import { locationOf, transfer, transferFailure, type Remote, type Transfer } from './remote.ts';

const ANSWER_MS = 60_000;
/** Keeps the command line short. Later runs remove the rest. */
const MOST_REMOVED = 200;

/** Also creates the store, which takes the scratch folder's mode: only the server's account can enter. */
export async function mark(remote: Remote, folder: string, state: 'busy' | 'done'): Promise<void> {
  await inScratch(remote, async (cwd) => {
    await writeFile(join(cwd, `${folder}.${state}`), '');
    await ask(remote, { args: ['-rpI', './', locationOf(remote.server)], cwd, limitMs: ANSWER_MS });
  });
}

export async function listHoldings(remote: Remote): Promise<Holding[]> {
  const args = ['--list-only', locationOf(remote.server)];
  return readHoldings(await ask(remote, { args, cwd: '/', limitMs: ANSWER_MS }));
}

export async function removeFolders(remote: Remote, folders: string[]): Promise<void> {
  if (folders.length === 0) return;
  const rules = folders
    .slice(0, MOST_REMOVED)
    .flatMap((folder) => ['', '/**', '.busy', '.done'].map((end) => `--include=/${folder}${end}`));
  const args = ['-r', '--delete', ...rules, '--exclude=*', './', locationOf(remote.server)];
  await inScratch(remote, (cwd) => ask(remote, { args, cwd }));
}

/** rsync's exit code when an entry, such as one that another job removes, went away while it worked. */
const VANISHED = 24;

async function ask(remote: Remote, request: Transfer): Promise<string> {
  const { code, words, output } = await transfer(remote, request);
  if (code !== 0 && code !== VANISHED) throw transferFailure('upload the source to', remote.server, words);
  return output;
}

async function inScratch({ env }: Remote, use: (folder: string) => Promise<unknown>): Promise<void> {
  const folder = await mkdtemp(join(env.TMPDIR || tmpdir(), 'gorgon-upload-'));
  await use(folder).finally(() => rm(folder, { recursive: true, force: true }));
}
