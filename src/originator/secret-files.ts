// Git-ignored files travel, since tests often need them. The first time that one looks like a secret, the user is
// told.
import { join, relative } from 'node:path';
import * as z from 'zod';
import { writeAtomically } from '../base/fs/write-atomically.ts';
import { git, type GitOptions } from '../sync/git.ts';
import { anchored } from '../sync/rsync.ts';
import { fromRaw, type RawPath } from '../sync/tree.ts';
import { readState } from './history/state-file.ts';

const SECRET =
  /^\.env(?:$|[.-]|rc$)|\.(?:env|pem|key|p8|p12|pfx|jks|keystore)$|^id_(?:rsa|dsa|ecdsa|ed25519)$|^\.(?:npmrc|netrc|pypirc)$|^(?:credentials|secrets?|service-?account)\.(?:json|ya?ml)$/i;
const SAMPLE = /\.(?:example|sample|template|dist)$/;
const MOST_CHECKED = 500;
const MOST_NAMED = 5;

interface Request extends GitOptions {
  /** What travels, relative to `cwd`. */
  files: RawPath[];
  /** The project, where `cwd` is the monorepo around it. */
  member: string | undefined;
  stateFolder: string;
}

/** A warning about the files that no earlier run has named, if there are any. */
export async function secretFilesWarning(request: Request): Promise<string | undefined> {
  const { files, member, stateFolder, ...options } = request;
  const suspects = files
    .filter((path) => SECRET.test(path.slice(path.lastIndexOf('/') + 1)))
    .filter((path) => !SAMPLE.test(path) && !path.split('/').includes('node_modules'))
    .map(fromRaw);
  if (suspects.length === 0) return undefined;
  const record = join(stateFolder, 'synced-secrets.json');
  const state = await readState(record, (json) => z.array(z.string()).parse(json));
  const told = Array.isArray(state) ? state : [];
  const untold = suspects.filter((path) => !told.includes(path)).slice(0, MOST_CHECKED);
  if (untold.length === 0) return undefined;

  const ignoredAmong = [
    '--literal-pathspecs',
    'ls-files',
    '-z',
    '--others',
    '--ignored',
    '--exclude-standard',
  ];
  const { output } = await git([...ignoredAmong, '--', ...untold], options);
  const ignored = output.toString().split('\0').slice(0, -1);
  if (ignored.length === 0) return undefined;
  // Where the project is read-only, every run says it.
  await writeAtomically(record, JSON.stringify([...told, ...ignored])).catch(() => undefined);

  const named = ignored.slice(0, MOST_NAMED).map((path) => (member ? relative(member, path) : path));
  const more = ignored.length > MOST_NAMED ? ` and ${ignored.length - MOST_NAMED} more` : '';
  const patterns = named.map((path) => JSON.stringify(anchored(path))).join(', ');
  return (
    `Listeners get a copy of ${named.join(', ')}${more}, which git ignores and which may hold secrets. ` +
    `To keep a file here, add it to job.sync.exclude in gorgon.json: [${patterns}]. This is said only once.`
  );
}
