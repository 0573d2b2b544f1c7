// Finds the files that change what a file does by running before it in its worker.
import { plural } from '../../base/text/text.ts';
import type { Evidence } from '../../protocol/bisect.ts';
import { confirm } from './confirm.ts';
import { countOf, repeated, type Lab, type Place } from './lab.ts';

/** The most files that are named as one cause. */
const MOST_FILES = 3;
/** Each lane that loads its own files adds a suite to the job. */
const MOST_APART = 32;

export interface Search {
  /** In the order that they run. */
  candidates: number[];
  /** Further candidates, which are only loaded. */
  loaded?: number[];
  /** What the file does after those that are sought. Alone it does the other. */
  outcome: 'fails' | 'passes';
  /** The candidates have given that outcome all together, so it may take several of them. */
  wasSeen?: boolean;
}

export type Found = { files: number[]; isLoaded: boolean } & Evidence;

export async function findEarlierFiles(lab: Lab, search: Search): Promise<Found | undefined> {
  const finder = new Finder(lab, search);
  const { candidates, loaded = [] } = search;
  const all = [...candidates, ...loaded];
  const places = lab.placesFor(candidates).slice(0, lab.loadsApart ? MOST_APART : undefined);
  const [divided, shared] = lab.loadsApart ? [all, []] : [candidates, loaded];
  if (all.length === 0) return undefined;
  if (places.length > 1 && divided.length > 1) {
    const suspect = await finder.narrow(divided, places, shared);
    const found = typeof suspect === 'number' ? await finder.confirm([suspect]) : undefined;
    if (found || finder.isChance || (suspect === 'none' && !search.wasSeen)) return found;
  }
  // With one lane, nothing beside it or loaded for another lane can mislead.
  const suspect = await finder.narrow(all, [lab.homePlace], []);
  if (typeof suspect !== 'number') return undefined;
  return (await finder.confirm([suspect])) ?? (finder.isChance ? undefined : finder.findSeveral(all));
}

class Finder {
  readonly #lab: Lab;
  readonly #onlyLoaded: Set<number>;
  readonly #seeksFailure: boolean;

  constructor(lab: Lab, { loaded, outcome }: Search) {
    this.#lab = lab;
    this.#onlyLoaded = new Set(loaded);
    this.#seeksFailure = outcome === 'fails';
  }

  /** It has both passed and failed alone. */
  get isChance(): boolean {
    const { failed, runs } = this.#lab.alone;
    return failed > 0 && failed < runs;
  }

  /** Once the sought file is known to be among those left, one group need not run: it has it if no other does. */
  async narrow(files: number[], places: Place[], alsoLoaded: number[]): Promise<number | 'none' | 'unclear'> {
    let left = files;
    for (let isKnown = false; !isKnown || left.length > 1; isKnown = true) {
      const groups = divide(left, places.length + Number(isKnown));
      const tried = isKnown ? groups.slice(0, -1) : groups;
      const changed = await this.#try(tried, places, isKnown ? [] : alsoLoaded);
      if (tried.length > 1 && changed.every(Boolean)) return 'unclear';
      if (!isKnown && !changed.includes(true)) return 'none';
      left = groups.at(changed.indexOf(true)) ?? [];
    }
    return left[0] ?? 'none';
  }

  /** Each search finds the shortest end of the list that is enough, whose first file is then needed. */
  async findSeveral(all: number[]): Promise<Found | undefined> {
    const needed: number[] = [];
    const isEnough = async (more: number[]): Promise<boolean> =>
      (await this.#try([[...needed, ...more]], [this.#lab.homePlace], []))[0] === true;
    for (let left = all; needed.length < MOST_FILES && left.length > 0;) {
      let [enough, tooFew] = [0, left.length];
      while (tooFew - enough > 1) {
        const middle = Math.floor((enough + tooFew) / 2);
        if (await isEnough(left.slice(middle))) enough = middle;
        else tooFew = middle;
      }
      needed.push(...left.slice(enough, enough + 1));
      left = left.slice(enough + 1);
      if (await isEnough([])) return this.confirm(needed);
    }
    return undefined;
  }

  async confirm(files: number[]): Promise<Found | undefined> {
    const lab = this.#lab;
    const title = `after ${files.map((file) => lab.nameOf(file).path).join(' and ')}`;
    const stage = [{ ...lab.homePlace, files: [...files, lab.target] }];
    const after = async (times: number): ReturnType<Lab['tryAlone']> =>
      countOf(await lab.try({ title, stages: repeated(times, stage), confirms: true }));
    const alone = (times: number): ReturnType<Lab['tryAlone']> => lab.tryAlone(times, true);
    const evidence = await confirm(
      this.#seeksFailure ? { within: after, without: alone } : { within: alone, without: after },
    );
    return evidence && { files, isLoaded: files.every((file) => this.#onlyLoaded.has(file)), ...evidence };
  }

  /** Returns, for each group, whether the file did otherwise after it than alone. */
  async #try(groups: number[][], places: Place[], alsoLoaded: number[]): Promise<boolean[]> {
    const lab = this.#lab;
    const stage = places.slice(0, groups.length).map((place, at) => ({
      ...place,
      files: [...(groups[at] ?? []).filter((file) => !this.#onlyLoaded.has(file)), lab.target],
      loads: lab.loadsApart && groups.length > 1 ? groups[at] : undefined,
    }));
    const files = groups.flat();
    const title = `after ${plural(files.length, 'other file')}${groups.length > 1 ? `, in ${groups.length} groups` : ''}`;
    const failures = await lab.try({ title, stages: [stage], loads: [...files, ...alsoLoaded] });
    return failures.map((failed) => failed === this.#seeksFailure);
  }
}

/** Into at most `count` runs of nearly equal length. */
export function divide<Item>(items: Item[], count: number): Item[][] {
  const parts = Math.min(count, items.length);
  const edge = (part: number): number => Math.ceil((part * items.length) / parts);
  return Array.from({ length: parts }, (_, part) => items.slice(edge(part), edge(part + 1)));
}
