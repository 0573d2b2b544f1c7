// Which files of a project go into the source copy, as rsync filter rules.
import { execFile } from 'node:child_process';
import { dirname, isAbsolute, relative } from 'node:path';
import { promisify } from 'node:util';
import { errorCode } from '../base/errors/gorgon-error.ts';
import { anchored } from './rsync.ts';
import { fromRaw, walk } from './tree.ts';

export interface Selection {
  root: string;
  exclude: string[];
  include: string[];
  withDependencies: boolean;
}

const SECRET = 'gorgon_secret.json';
const NEVER_NEEDED = ['.git', '.gorgon', '.venv/', '.tox/', '.nox/', '__pycache__/', '.pytest_cache/'];
/** Task runners run only on the originator. */
const TASK_CACHES = ['.turbo/', '.nx/cache/', '.nx/workspace-data/', '.wireit/'];
/** Made by an install, for one platform and one place on disk. */
const DEPENDENCIES = [
  'node_modules',
  '.pnp.cjs',
  '.pnp.loader.mjs',
  '.pnp.data.json',
  '.yarn/unplugged/',
  '.yarn/install-state.gz',
  '.pnpm-store/',
  'vendor/bundle/',
];

/** rsync's arguments for what is copied. The first rule that matches a path decides. */
export function filterArguments(
  selection: Selection,
  ownFolders: string[],
  committed: Map<string, Set<string>>,
): string[] {
  const { root, exclude, include, withDependencies } = selection;
  const own = ownFolders
    .map((folder) => relative(root, folder))
    .filter((path) => path !== '' && path.split('/')[0] !== '..' && !isAbsolute(path));
  return [
    ...own.map(anchored).map(excluding),
    // A broad pattern such as `*.json` must not take the secret along.
    ...include.filter((pattern) => pattern.endsWith(SECRET)).map(including),
    excluding(SECRET),
    ...include.map(including),
    ...[...exclude, ...NEVER_NEEDED, ...TASK_CACHES, ...virtualenvPatterns(root, exclude)].map(excluding),
    ...(withDependencies ? [] : [...committedRules(committed), ...DEPENDENCIES.map(excluding)]),
  ];
}

/** Alone, `!` would clear all earlier rules, and a leading `+ ` or `- ` would change the rule's kind. */
const isRule = (pattern: string): boolean => /^(!$|[+-] )/.test(pattern);
const including = (pattern: string): string => `--include=${isRule(pattern) ? '+ ' : ''}${pattern}`;
const excluding = (pattern: string): string => `--exclude=${isRule(pattern) ? '- ' : ''}${pattern}`;

function committedRules(committed: Map<string, Set<string>>): string[] {
  return [...committed].flatMap(([folder, entries]) => [
    including(anchored(folder)),
    ...[...entries].map((entry) => including(anchored(`${folder}/${entry}`))),
    excluding(`${anchored(folder)}/*`),
  ]);
}

interface GitRequest {
  root: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  warn: (message: string) => void;
}

/**
 * What git tracks inside a nested `node_modules`, by folder. That is source, such as a resolver's
 * fixtures: no install brings it back. Without git, or outside a checkout, there is none.
 */
export async function committedModules({
  root,
  env,
  signal,
  warn,
}: GitRequest): Promise<Map<string, Set<string>>> {
  const options = { cwd: root, env, signal, timeout: 10_000, maxBuffer: 64e6 };
  let listing = '';
  try {
    listing = (await promisify(execFile)('git', ['ls-files', '-z', '--', '*/node_modules/*'], options))
      .stdout;
  } catch (error) {
    signal.throwIfAborted();
    // An exit code is git's own answer that this is no checkout which it may read.
    const code = errorCode(error);
    if (typeof code !== 'number' && code !== 'ENOENT' && code !== 'EACCES') {
      warn(
        'git did not finish listing the files that it tracks, so no nested node_modules is synced. ' +
          'If tests need one, add it to job.sync.include.',
      );
    }
  }
  const folders = new Map<string, Set<string>>();
  for (const segments of listing.split('\0').map((path) => path.split('/'))) {
    if (segments[0] === 'node_modules') continue;
    for (const [index, entry] of segments.entries()) {
      if (segments[index - 1] !== 'node_modules') continue;
      const folder = segments.slice(0, index).join('/');
      folders.set(folder, (folders.get(folder) ?? new Set<string>()).add(entry));
    }
  }
  return folders;
}

const NEVER_SEARCHED = ['node_modules', '.git', '.tox', '.nox', '__pycache__'];

/**
 * rsync's patterns for a tree's Python environments. They are known by the files in them, since `env` or
 * `venv` may as well be source. Folders that `excluded` plainly names are not searched.
 */
export function virtualenvPatterns(root: string, excluded: string[] = []): string[] {
  const skipped = new Set([...NEVER_SEARCHED, ...excluded.map((pattern) => pattern.replace(/\/$/, ''))]);
  const found = new Set<string>();
  walk(root, (path, { name }) => {
    const folder = name === 'pyvenv.cfg' || name === 'conda-meta' ? dirname(path) : '.';
    if (folder !== '.') found.add(folder);
    return name !== 'site-packages' && ![name, path, `/${path}`].some((form) => skipped.has(form));
  });
  return [...found].map((folder) => anchored(fromRaw(folder)));
}
