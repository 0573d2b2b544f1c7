// Narrows the suites to the paths of the command line.
import { statSync, type Stats } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { matchGlob } from '../../project/globs.ts';
import { firstFew, isInside, pathInProject, realOrSame } from '../../project/paths.ts';
import type { Suite } from '../../protocol/job.ts';
import type { Listing } from '../../runners/runner.ts';
import { askRunner } from './list-suite.ts';
import type { PlanRequest } from './request.ts';

export interface ListedSuite {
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
}

/** Done before any listing, so that a mistyped path is reported at once. */
export async function readChoices({ paths, cwd, settings }: PlanRequest): Promise<Choice[]> {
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
  choices: Choice[],
  request: PlanRequest,
): Promise<ListedSuite[]> {
  const wanted = new Set(choices.flatMap(({ targets }) => targets));
  const met = new Set<string>();
  const narrow = (listing: Listing): Listing => ({
    ...listing,
    files: listing.files.filter(({ file }) => {
      const hits = lineage(file).filter((path) => wanted.has(path));
      for (const hit of hits) met.add(hit);
      return hits.length > 0;
    }),
  });
  const unmet = (): Choice[] => choices.filter(({ targets }) => !targets.some((target) => met.has(target)));
  const unlisted = (): string[] => unmet().flatMap(({ file }) => file ?? []);
  const chosen = all.map(({ suite, listing }) => ({ suite, listing: narrow(listing) }));

  // A named file that no listing has goes to the nearest suite that will run it.
  for (const entry of chosen.toSorted((a, b) => depth(b.suite) - depth(a.suite))) {
    const folder = join(request.settings.root, entry.suite.cwd);
    const offered = unlisted().filter((file) => chosen.length === 1 || isInside(file, folder));
    if (offered.length === 0) continue;
    const files = new Set([...entry.listing.files.map(({ file }) => file), ...offered]);
    entry.listing = narrow(await askRunner(entry.suite, [...files], request));
  }

  if (unlisted().length > 0) {
    const subject = all.length === 1 ? `${all[0]?.suite.runner} refuses to` : 'No suite will';
    throw new GorgonError(`${subject} run ${firstFew(unlisted(), realOrSame(request.cwd))}.`, {
      hint: "Check that it is a test file by the framework's own config. `gorgon start --list` shows those that are.",
    });
  }
  const idle = unmet().map(({ typed }) => typed);
  if (idle.length === 0) return chosen.filter(({ listing }) => listing.files.length > 0);
  throw new GorgonError(`No test file matches ${idle.join(', ')}.`, {
    hint: '`gorgon start --list` shows the test files.',
  });
}

const depth = ({ cwd }: Suite): number => (cwd === '.' ? 0 : cwd.split('/').length);

/** The path and every folder above it. */
function lineage(file: string): string[] {
  const paths = [file];
  for (let path = file; path !== dirname(path); path = dirname(path)) paths.push(dirname(path));
  return paths;
}
