// Which files of a project go into the source copy, as rsync filter rules.
import { isAbsolute, relative } from 'node:path';
import { git, type GitOptions } from './git.ts';
import { findInstallFolders, handMadeModules, type InstallsPackage } from './install-folders.ts';
import { anchored } from './rsync.ts';

export interface Selection {
  root: string;
  exclude: string[];
  include: string[];
  withDependencies: boolean;
  installsPackage: InstallsPackage;
}

/** The folders of a node_modules that a listener keeps between jobs. */
export const FRAMEWORK_CACHES = ['.cache', '.vite'];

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
export async function filterArguments(
  selection: Selection,
  ownFolders: string[],
  context: Omit<GitRequest, 'cwd'>,
): Promise<string[]> {
  const { root, exclude, include, withDependencies, installsPackage } = selection;
  const { virtualenvs, modules } = findInstallFolders(root, exclude);
  const dependencyRules = async (): Promise<string[]> => {
    const handMade = await handMadeModules(root, modules, installsPackage);
    const hasNested = modules.some((path) => path !== 'node_modules' && !handMade.includes(path));
    return [
      ...FRAMEWORK_CACHES.map((name) => excluding(`node_modules/${name}/`)),
      ...handMade.flatMap((path) => [anchored(path), anchored(path, '/**')]).map(including),
      ...(hasNested ? committedRules(await committedModules({ ...context, cwd: root })) : []),
      ...DEPENDENCIES.map(excluding),
    ];
  };
  const own = ownFolders
    .map((folder) => relative(root, folder))
    .filter((path) => path !== '' && path.split('/')[0] !== '..' && !isAbsolute(path));
  return [
    ...own.map((path) => excluding(anchored(path))),
    // A broad pattern such as `*.json` must not take the secret along.
    ...include.filter((pattern) => pattern.endsWith(SECRET)).map(including),
    excluding(SECRET),
    ...include.map(including),
    ...[...exclude, ...NEVER_NEEDED, ...TASK_CACHES, ...virtualenvs.map((path) => anchored(path))].map(
      excluding,
    ),
    ...(withDependencies ? [] : await dependencyRules()),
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
    excluding(anchored(folder, '/*')),
  ]);
}

interface GitRequest extends GitOptions {
  warn: (message: string) => void;
}

/**
 * What git tracks inside a nested `node_modules`, by folder. That is source, though an install fills the rest of
 * the folder. Without git, or outside a checkout, there is none.
 */
async function committedModules({ warn, ...options }: GitRequest): Promise<Map<string, Set<string>>> {
  let listing = '';
  try {
    listing = (await git(['ls-files', '-z', '--', '*/node_modules/*'], options)).output.toString();
  } catch {
    options.signal.throwIfAborted();
    warn(
      'git did not finish listing the files that it tracks, so none inside an installed node_modules is synced. ' +
        'If tests need one, add it to job.sync.include.',
    );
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
