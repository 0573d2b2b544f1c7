import { isAbsolute, relative } from 'node:path';
import { anchored } from './rsync.ts';
import { virtualenvPatterns } from './virtualenvs.ts';

export interface Selection {
  root: string;
  exclude: string[];
  include: string[];
  withDependencies: boolean;
}

const SECRET = 'gorgon_secret.json';
const NEVER_NEEDED = ['.git', '.gorgon', '.venv/', '.tox/', '.nox/', '__pycache__/', '.pytest_cache/'];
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

/** rsync's arguments for what travels. The first rule that matches a path decides. */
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
    ...[...exclude, ...NEVER_NEEDED, ...virtualenvPatterns(root, exclude)].map(excluding),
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
