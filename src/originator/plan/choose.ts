// Applies the paths of the command line to the suites.
import { statSync, type Stats } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { isFolder } from '../../base/fs/is-folder.ts';
import { isExclusion, matchGlob } from '../../project/globs.ts';
import { firstFew, isInside, pathInProject, realOrSame } from '../../project/paths.ts';
import type { ChosenSuite, TestRequest } from '../../project/test-plan.ts';
import type { Suite } from '../../protocol/job.ts';
import { runnerNamed, RUNNERS } from '../../runners/registry.ts';
import type { Listing } from '../../runners/runner.ts';
import { askRunner, refuseTooMany } from './list-suite.ts';
import { matchOutside, noteNarrowed } from './outside-suite.ts';
import type { PlanRequest } from './request.ts';

export interface ListedSuite {
  own: ChosenSuite;
  suite: Suite;
  listing: Listing;
}

/** One path of the command line. */
export interface Choice {
  typed: string;
  /** The files and folders that it stands for, under each name that a framework may know them by. */
  targets: string[];
  /** The file's path, when it names one file. */
  file?: string;
  /** It starts with `!`, and its targets are left out. */
  excludes?: boolean;
}

/** Done before any listing, so that a mistyped path is reported at once. */
export async function readChoices({ paths, cwd, settings }: TestRequest): Promise<Choice[]> {
  const from = realOrSame(cwd);
  const realFolders = new Map<string, string>();
  const inRealFolder = (path: string): string => {
    const folder = realFolders.get(dirname(path)) ?? realOrSame(dirname(path));
    realFolders.set(dirname(path), folder);
    return join(folder, basename(path));
  };
  const choices: Choice[] = [];
  for (const typed of new Set(paths)) {
    const stats = typed ? statOf(resolve(from, typed)) : undefined;
    if (!stats && typed.length > 1 && isExclusion(typed)) {
      const left = await matchGlob(typed.slice(1), { cwd: from, folders: true });
      choices.push({ typed, targets: [...left, ...left.map(inRealFolder)], excludes: true });
      continue;
    }
    const found = stats
      ? [resolve(from, typed)]
      : typed
        ? await matchGlob(typed, { cwd: from, folders: true })
        : [];
    if (found.length === 0) {
      throw new GorgonError(`No file or folder matches ${typed || 'an empty path'}.`, {
        hint: `Paths are relative to ${from}. Arguments for the test framework go after --.`,
      });
    }
    const targets = [...found, ...found.map(inRealFolder), ...(stats ? found.map(realOrSame) : [])];
    const inside = targets.find((target) => isInside(target, settings.root));
    pathInProject(inside ?? found[0] ?? from, settings.root);
    choices.push({ typed, targets, file: stats?.isFile() ? inside : undefined });
  }
  return choices;
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

export async function choose(
  all: ListedSuite[],
  given: Choice[],
  request: PlanRequest,
): Promise<ListedSuite[]> {
  const { root } = request.settings;
  const choices = given.filter(({ excludes }) => !excludes);
  const unwanted = new Set(given.flatMap(({ targets, excludes }) => (excludes ? targets : [])));
  const wanted = new Set(choices.length > 0 ? choices.flatMap(({ targets }) => targets) : [root]);
  const met = request.pathsMet;
  const isKept = (file: string): boolean => !lineage(file).some((path) => unwanted.has(path));
  const narrow = (listing: Listing, whole = false): Listing => ({
    ...listing,
    files: listing.files.filter(({ file }) => {
      const hits = (request.onlyFailed ? [file] : lineage(file)).filter((path) => wanted.has(path));
      for (const hit of hits) met.add(hit);
      return whole || (hits.length > 0 && isKept(file));
    }),
  });
  const unmet = (): Choice[] => unmetChoices(given, met);
  const unlisted = (): string[] =>
    unmet()
      .flatMap(({ file }) => file ?? [])
      .filter(isKept);
  const chosen = all.map(({ own, suite, listing }) => ({
    own,
    suite,
    listing: narrow(listing, own.whole),
    takesFolders: suite.runner === 'command' && listing.files.every(({ file }) => isFolder(file)),
  }));

  // What no listing has goes to the nearest suite that will run it.
  const offer = async (pathsFor: (takesFolders: boolean) => string[]): Promise<void> => {
    for (const entry of chosen.toSorted((a, b) => depth(b.suite) - depth(a.suite))) {
      const folder = join(root, entry.suite.cwd);
      const offered = pathsFor(entry.takesFolders).filter(
        (file) => (chosen.length === 1 || isInside(file, folder)) && mayTake(entry.own, file),
      );
      if (offered.length === 0) continue;
      const files = new Set([...entry.listing.files.map(({ file }) => file), ...offered]);
      refuseTooMany(files.size);
      entry.listing = narrow(await askRunner(entry.suite, [...files], request), entry.own.whole);
    }
  };
  await offer(unlisted);

  // A glob that matches some of the suite only narrows it, since its other matches may be helpers.
  const globs = unmet().flatMap(({ typed, file }) => (file === undefined ? typed : []));
  for (const { typed, targets } of choices) noteNarrowed(typed, targets.filter(isKept), met, request);
  const outside = await matchOutside(globs, request);
  const waiting = (paths: string[]): string[] => paths.filter((path) => !met.has(path) && isKept(path));
  await offer((takesFolders) => waiting(takesFolders ? outside.orFolders : outside.files));
  const refused = waiting(outside.files);
  if (
    request.hasAllPaths &&
    refused.length > 0 &&
    unmet().length === 0 &&
    !chosen.some(({ takesFolders }) => takesFolders)
  )
    request.notify('warning', `Left out ${firstFew(refused, root)}, which no suite will run.`);

  const left = chosen.flatMap(({ own, suite, listing }) =>
    listing.files.length > 0 ? { own, suite, listing } : [],
  );
  if (!request.hasAllPaths) return left;
  refuseUnmet(unmet(), all.length === 1 ? `${all[0]?.suite.runner} refuses to` : 'No suite will', request);
  if (left.length === 0) throw noMatch(given);
  return left;
}

/** The paths that no suite has, other than a file that another path excludes. */
export function unmetChoices(choices: Choice[], met: Set<string>): Choice[] {
  const unwanted = new Set(choices.flatMap(({ targets, excludes }) => (excludes ? targets : [])));
  return choices.filter(
    ({ targets, excludes, file }) =>
      !excludes &&
      !targets.some((target) => met.has(target)) &&
      !(file !== undefined && lineage(file).some((path) => unwanted.has(path))),
  );
}

export function refuseUnmet(unmet: Choice[], subject: string, { cwd }: Pick<TestRequest, 'cwd'>): void {
  const files = unmet.flatMap(({ file }) => file ?? []);
  if (files.length > 0) {
    throw new GorgonError(`${subject} run ${firstFew(files, realOrSame(cwd))}.`, {
      hint: "Check that it is a test file by the framework's own config. `gorgon start --list` shows those that are.",
    });
  }
  if (unmet.length > 0) throw noMatch(unmet);
}

function noMatch(choices: Choice[]): GorgonError {
  return new GorgonError(`No test file matches ${choices.map(({ typed }) => typed).join(', ')}.`, {
    hint: '`gorgon start --list` shows the test files.',
  });
}

/** Some frameworks run any file that they are given, so none is offered a file of another language. */
function mayTake({ runner, role, keepsToListing }: ChosenSuite, file: string): boolean {
  const { language } = runnerNamed(runner);
  const owner = RUNNERS.find(({ ownsPath }) => ownsPath?.test(file))?.language ?? 'javascript';
  const isOwn = !language || owner === language || (role === 'required' && owner === 'javascript');
  return !keepsToListing && isOwn;
}

const depth = ({ cwd }: Suite): number => (cwd === '.' ? 0 : cwd.split('/').length);

/** The path and every folder above it. */
export function lineage(file: string): string[] {
  const paths = [file];
  for (let path = file; path !== dirname(path); path = dirname(path)) paths.push(dirname(path));
  return paths;
}
