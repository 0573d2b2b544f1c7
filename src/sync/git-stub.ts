// A small .git for the source copy, so that git on a listener can answer for the commit, the branch and the
// tracked files. It holds no regular file's content, no earlier commit, and none of the user's config or hooks.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { foldersUp } from '../base/fs/folders-up.ts';
import { textOf } from '../base/fs/read-or-empty.ts';
import { git, type GitOptions } from './git.ts';
import { locate, removeTree, type RawPath } from './tree.ts';

/** Names the state of the checkout that the stub was made from. It lies beside the stub. */
const keyFileOf = (stub: string): string => `${stub}.key`;

/**
 * The index has the originator's inodes, and without file contents git cannot look for renames. With these, it
 * knows an unchanged file by its size and mtime.
 */
const CONFIG = `[core]
\tcheckStat = minimal
\ttrustctime = false
[diff]
\trenames = false
[gc]
\tauto = 0
`;

/** As `git init` makes them. Hook installers write into these without making them first. */
const FOLDERS = ['hooks', 'info', 'objects/pack', 'refs/heads', 'refs/tags'];

export const keyOfGitStub = (stub: string): string => textOf(keyFileOf(stub));

export function isGitStub(dotGit: string): boolean {
  return textOf(join(dotGit, 'config')).startsWith(CONFIG);
}

/** Makes the folder `stub` stand for the checkout that `cwd` is in. Returns false if it is in none. */
export async function refreshGitStub(stub: string, options: GitOptions): Promise<boolean> {
  if (!fs.existsSync(join(foldersUp(options.cwd).at(-1) ?? '', '.git'))) return false;
  // Before the first commit it fails at HEAD, but has printed the rest.
  const asked = ['--git-path', 'index', '--show-prefix', '--show-object-format', '--tags', 'HEAD'];
  const [{ output }, modified] = await Promise.all([
    git(['rev-parse', ...asked, '--symbolic-full-name', 'HEAD'], options),
    git(['ls-files', '--modified', '-z'], options),
  ]);
  const [indexPath, prefix = '', format] = output.toString().split('\n');
  if (!indexPath) return false;
  const index = resolve(options.cwd, indexPath);
  const stats = fs.statSync(index, { throwIfNoEntry: false });
  const backdated = pathsOlderThan(stats?.mtimeMs ?? 0, modified.output, options.cwd);
  const state = JSON.stringify([stats?.ino, stats?.mtimeMs, ...backdated]);
  const key = createHash('sha1').update(output).update(state).digest('hex');
  if (keyOfGitStub(stub) === key && fs.existsSync(stub)) return true;

  fs.rmSync(keyFileOf(stub), { force: true });
  await removeTree(stub);
  for (const folder of FOLDERS) fs.mkdirSync(join(stub, folder), { recursive: true });
  const isSha256 = format === 'sha256';
  const extension = '[core]\n\trepositoryformatversion = 1\n[extensions]\n\tobjectformat = sha256\n';
  fs.writeFileSync(join(stub, 'config'), CONFIG + (isSha256 ? extension : ''));
  const repositories = { own: runIn(options), stub: runIn(inStub(stub, options)) };
  await copyCommit(stub, prefix !== '', repositories);
  const entries = (await repositories.own(['ls-files', '--stage', '-z'])).toString('latin1').split('\0');
  // Git compares a file with the index by its hash, but a link by reading the stored target.
  const links = entries.map((entry) => /^120000 (\w+)/.exec(entry)?.[1]);
  await copyObjects(links, repositories);
  const copy = join(stub, 'index');
  if (prefix === '' && stats) await copyIndex(index, stats, copy, options);
  // An entry that is added in this way has no size or mtime, so git compares the file's content.
  const added = entries.filter((entry) => prefix !== '' || backdated.has(entry.replace(/^.*?\t/, '')));
  if (added.length > 0)
    await repositories.stub(['update-index', '-z', '--index-info'], Buffer.from(added.join('\0'), 'latin1'));
  if (prefix === '' && stats) keepTime(copy, stats);
  fs.writeFileSync(keyFileOf(stub), key);
  return true;
}

/** Of the files that differ from the index, these may show it only by their ctime or inode, which do not travel. */
function pathsOlderThan(indexMs: number, listing: Buffer, root: string): Set<RawPath> {
  const isOlder = (path: RawPath): boolean => (mtimeOf(locate(root, path)) ?? Infinity) <= indexMs;
  return new Set(listing.toString('latin1').split('\0').filter(Boolean).filter(isOlder));
}

function mtimeOf(file: fs.PathLike): number | undefined {
  try {
    return fs.lstatSync(file).mtimeMs;
  } catch {
    // It is gone, which git sees anywhere.
    return undefined;
  }
}

/** Returns git's output, which is empty if it says no. */
type Run = (args: string[], input?: Buffer | string) => Promise<Buffer>;

const runIn =
  (options: GitOptions): Run =>
  async (args, input) => {
    const { ok, output } = await git(args, { ...options, input });
    return ok ? output : Buffer.alloc(0);
  };

/** Under a git hook, variables name the user's repository and index, which must not be written to. */
function inStub(stub: string, options: GitOptions): GitOptions {
  const env = Object.fromEntries(Object.entries(options.env).filter(([name]) => !name.startsWith('GIT_')));
  const alone = { GIT_DIR: stub, GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' };
  return { ...options, cwd: stub, env: { ...env, ...alone } };
}

/** HEAD's commit with its folders' listings, the branch, and the tags that point at it. */
async function copyCommit(
  stub: string,
  isSubfolder: boolean,
  run: Record<'own' | 'stub', Run>,
): Promise<void> {
  const text = async (args: string[]): Promise<string> => (await run.own(args)).toString().trim();
  const [commit, branch, tree, folders, tags] = await Promise.all([
    text(['rev-parse', '--verify', 'HEAD']),
    text(['symbolic-ref', 'HEAD']),
    text(['rev-parse', '--verify', 'HEAD:./']),
    text(['ls-tree', '-r', '-d', 'HEAD']),
    text(['for-each-ref', '--points-at=HEAD', '--format=%(objectname) %(refname)', 'refs/tags']),
  ]);
  fs.writeFileSync(join(stub, 'HEAD'), branch ? `ref: ${branch}\n` : `${commit}\n`);
  if (!commit) return;

  const refs = [branch && `${commit} ${branch}`, ...tags.split('\n')].filter(Boolean);
  const trees = [...folders.matchAll(/^\d+ tree (\w+)\t(?!(?:\.\.?\/)+$)/gm)].map(([, id]) => id);
  await copyObjects([commit, tree, ...trees, ...refs.map((ref) => ref.split(' ')[0])], run);
  if (isSubfolder) {
    // On a listener the project is the top of its checkout, so git is given a stand-in with just that folder.
    const top = tree || (await run.stub(['mktree'])).toString().trim();
    const body = (await run.own(['cat-file', 'commit', commit])).toString('latin1');
    const standIn = Buffer.from(body.replace(/^tree \w+/, `tree ${top}`), 'latin1');
    const id = (await run.stub(['hash-object', '-t', 'commit', '-w', '--stdin'], standIn)).toString().trim();
    if (id) refs.push(`${id} refs/replace/${commit}`);
  }
  fs.writeFileSync(join(stub, 'packed-refs'), refs.map((ref) => `${ref}\n`).join(''));
  fs.writeFileSync(join(stub, 'shallow'), `${commit}\n`);
}

async function copyObjects(ids: (string | undefined)[], run: Record<'own' | 'stub', Run>): Promise<void> {
  const list = [...new Set(ids)].flatMap((id) => (id ? `${id}\n` : [])).join('');
  if (list === '') return;
  const pack = await run.own(['pack-objects', '--stdout', '--quiet', '--window=0'], list);
  await run.stub(['index-pack', '--stdin'], pack);
}

async function copyIndex(index: string, stats: fs.Stats, copy: string, options: GitOptions): Promise<void> {
  fs.copyFileSync(index, copy);
  keepTime(copy, stats);
  // These parts of an index refer to other files of the user's repository.
  const whole = ['update-index', '--no-split-index', '--no-untracked-cache', '--no-fsmonitor'];
  await git(whole, { ...options, env: { ...options.env, GIT_INDEX_FILE: copy } });
}

/** Git distrusts entries that are as new as the index itself, so its mtime matters. */
function keepTime(index: string, { atime, mtime }: fs.Stats): void {
  fs.utimesSync(index, atime, mtime);
}
