// What the record of a run says about the file that failed in it. Files are indexes into today's plan.
import { join } from 'node:path';
import type { Span, Timeline } from '../history/timelines.ts';
import type { Plan } from '../plan/plan.ts';

/** A start is stamped when its message arrives, so it may be this much off. */
const SLACK_MS = 50;

/** A file that ran at the same time. It began `offsetMs` after the one that failed, or before it. */
export interface Neighbour {
  file: number;
  offsetMs: number;
  durationMs: number;
}

export interface History {
  /** Absent when no run is recorded in which it failed. */
  failedOn?: { listener: string; worker: number };
  seed?: number;
  /** Its failure named a port or a database that was in use. */
  looksLikeClash: boolean;
  /** What its worker had run, in order. With no record: all the others. */
  before: number[];
  /** The other files that its worker had loaded. */
  loaded: number[];
  /** Those of its own listener first. */
  beside: Neighbour[];
  /** What had begun in other workers, which may have left something on disk or in a database. */
  elsewhere: number[];
  /** The other files of its suite, in the framework's order. */
  others: number[];
}

/** A file may be in several of a framework's projects. Returns -1 if the plan lacks it. */
export function indexOfFile({ files }: Plan, path: string, timeline: Timeline | undefined): number {
  const failed = timeline?.files.find(
    (file) => file.path === path && file.spans.some(({ failure }) => failure),
  );
  const exact = files.findIndex((file) => file.path === path && file.project === failed?.project);
  return exact >= 0 ? exact : files.findIndex((file) => file.path === path);
}

export function historyOf(plan: Plan, target: number, timeline: Timeline | undefined, root: string): History {
  const { suite = 0 } = plan.files[target] ?? {};
  const keyOf = (path: string, project: string | undefined): string => `${path}\0${project}`;
  // With the file's own suite last, a path that two suites have stands for the one that shares its workers.
  const entries = [...plan.files.entries()].toSorted(
    ([, a], [, b]) => Number(a.suite === suite) - Number(b.suite === suite),
  );
  const indexes = new Map(
    entries.map(([index, { path, project }]) => [keyOf(join(root, path), project), index]),
  );
  const sharesWorkers = (file: number): boolean => plan.files[file]?.suite === suite;
  const distinct = (files: (number | undefined)[]): number[] =>
    [...new Set(files)].filter((file) => file !== undefined).filter((file) => file !== target);
  const listing = plan.listings[suite];
  const others = distinct(listing?.files.map(({ file, project }) => indexes.get(keyOf(file, project))) ?? []);

  const recorded = (timeline?.files ?? []).map(({ path, project, spans }) => ({
    file: indexes.get(keyOf(join(root, path), project)),
    spans,
  }));
  const spans = recorded
    .flatMap(({ file, spans: all }) => all.map((span) => ({ ...span, file })))
    .toSorted((a, b) => a.fromMs - b.fromMs);
  const failed = spans.find(({ file, failure }) => file === target && failure);
  if (!failed)
    return { looksLikeClash: false, before: others, loaded: [], beside: [], elsewhere: [], others };

  const isSameWorker = ({ listener, worker }: Span): boolean =>
    listener === failed.listener && worker === failed.worker;
  const filesOf = (some: typeof spans): number[] => distinct(some.map(({ file }) => file));
  const before = filesOf(spans.slice(0, spans.indexOf(failed)).filter(isSameWorker)).filter(sharesWorkers);
  const ranBefore = new Set(before);
  const wasPlanned = new Set(recorded.map(({ file }) => file));
  const begun = spans.filter((span) => !isSameWorker(span) && span.fromMs < failed.toMs + SLACK_MS);
  const seed = Number(failed.failure?.seed);
  return {
    failedOn: { listener: failed.listener, worker: failed.worker },
    seed: Number.isSafeInteger(seed) && seed >= 0 ? seed : undefined,
    looksLikeClash: /port|database/.test(failed.failure?.clue ?? ''),
    before,
    loaded: listing?.loadsWhole ? others.filter((file) => wasPlanned.has(file) && !ranBefore.has(file)) : [],
    beside: begun
      .filter(({ toMs }) => toMs + SLACK_MS > failed.fromMs)
      .toSorted((a, b) => Number(b.listener === failed.listener) - Number(a.listener === failed.listener))
      .flatMap(({ file, fromMs, toMs }) =>
        file === undefined || file === target
          ? []
          : { file, offsetMs: fromMs - failed.fromMs, durationMs: toMs - fromMs },
      ),
    elsewhere: filesOf(begun).filter((file) => !ranBefore.has(file)),
    others,
  };
}
