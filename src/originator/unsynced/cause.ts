// Compares the project with the source copy, and says why a path is only in the project.
import { existsSync, lstatSync, readlinkSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { foldersUp } from '../../base/fs/folders-up.ts';
import { isInside, realOrSame } from '../../project/paths.ts';
import { isGitStub } from '../../sync/git-stub.ts';
import { isVirtualenv } from './candidates.ts';

export interface Trees {
  root: string;
  /** The folder that is synced: the project, or the monorepo around it. */
  top: string;
  /** The copy of `top`. */
  copy: string;
  /** `job.sync.exclude`. */
  exclude: string[];
  /** When the copy was begun. */
  beganAtMs: number;
}

export interface Cause {
  /** Absolute. */
  path: string;
  /** Why it was not synced, and what to do. */
  advice: string;
}

const OUTSIDE = 'Move it into the project, or put gorgon.json in a folder that holds both.';

/** Returns nothing for a path that was synced, or that is missing here too. */
export function whyUnsynced(path: string, trees: Trees): Cause | undefined {
  const { root, top, copy, beganAtMs } = trees;
  if (!existsSync(path) || isInside(top, path)) return undefined;
  if (!isInside(path, top))
    return installed(path, trees) ?? { path, advice: `It is outside the project. ${OUTSIDE}` };

  const steps = foldersUp(path, 'beyond git').filter((step) => step !== top && isInside(step, top));
  for (const step of steps.toReversed()) {
    const stats = lstatSync(join(copy, relative(top, step)), { throwIfNoEntry: false });
    // What was made during the run could not have been synced.
    if (!stats) return statSync(path).birthtimeMs > beganAtMs ? undefined : leftOut(path, step, trees);
    if (!stats.isSymbolicLink()) continue;
    const target = readlinkSync(join(copy, relative(top, step)));
    const next = resolve(dirname(step), target);
    if (!isAbsolute(target) && isInside(next, top))
      return whyUnsynced(join(next, relative(step, path)), trees);
    const link = `${relative(root, step)} is a link to ${target}`;
    const advice = isInside(realOrSame(next), top)
      ? `${link}, a path that only this machine has. Make the link relative.`
      : `${link}, which is outside the project. Put the files themselves in its place.`;
    return { path, advice };
  }
  return undefined;
}

/** For a failure in which git lacks a commit, a tag, a remote or a file's committed content. */
export function whyGitLacks({ top, copy }: Trees): Cause | undefined {
  if (!isGitStub(join(copy, '.git'))) return undefined;
  const path = join(top, '.git');
  // In a linked work tree it is a file, and a folder below the top of a checkout has none.
  const next = statSync(path, { throwIfNoEntry: false })?.isDirectory()
    ? 'Add "/.git" to job.sync.include, which also sends its config and any credentials in it.'
    : 'Run that test with --local.';
  return { path, advice: `Git there knows only the commit, the branch and the tracked files.\n${next}` };
}

/** `first` is the highest part of the path that the copy lacks. */
function leftOut(path: string, first: string, trees: Trees): Cause {
  const name = relative(trees.root, first);
  const pattern = trees.exclude.find((each) => matches(each, name));
  const advice = pattern
    ? `${JSON.stringify(pattern)} in job.sync.exclude leaves it out. Narrow or remove that pattern.`
    : `Gorgon does not sync ${name} by default. Add ${JSON.stringify(`/${name}`)} to job.sync.include.`;
  return installed(path, trees) ?? { path, advice };
}

/** For a path among installed packages. Of a package it names the folder. */
function installed(path: string, { root }: Trees): Cause | undefined {
  const virtualenv = foldersUp(path, 'beyond git').find(isVirtualenv);
  if (virtualenv) {
    const advice = `${relative(root, virtualenv)} is a virtualenv, and listeners have their own. Add the package to the project's requirements or lockfile.`;
    return { path, advice };
  }
  const folder = /^.*\/node_modules\/(?:@[^/]+\/|\.bin\/)?[^/]+/.exec(path)?.[0];
  const advice =
    'Listeners install node_modules for themselves. Add the package to package.json and its lockfile, or make the file in a postinstall script.';
  return folder ? { path: folder, advice } : undefined;
}

/** Whether an rsync pattern matches a path of the project. It only chooses the words of the advice. */
function matches(pattern: string, path: string): boolean {
  const wildcards: Record<string, string> = { '**': '.*', '*': '[^/]*', '?': '[^/]' };
  const source = pattern
    .replaceAll(/^\/|\/(?:\*\*\*)?$/g, '')
    .replaceAll(
      /\*\*?|\?|\[[^\]]+\]|\W/g,
      (token) => wildcards[token] ?? (token.length > 1 ? token.replace('[!', '[^') : `\\${token}`),
    );
  try {
    return new RegExp(`${pattern.startsWith('/') ? '^' : '(?:^|/)'}${source}$`).test(path);
  } catch {
    // A class of characters that only rsync reads.
    return false;
  }
}
