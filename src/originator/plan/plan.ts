// Planning turns the config and the command line into a job's suites and files: each suite is resolved and
// listed (list-suite.ts), narrowed to the given paths (choose.ts), and put slowest first (order.ts).
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { SuiteSettings } from '../../config/settings.ts';
import { pathInProject } from '../../project/paths.ts';
import { resolveSuite } from '../../project/project.ts';
import type { FileName, RunEvent } from '../../protocol/events.ts';
import type { Suite, TestFile } from '../../protocol/job.ts';
import type { Listing } from '../../runners/runner.ts';
import { readRuntimes } from '../history/state-file.ts';
import type { Rules } from '../ledger/state.ts';
import { choose, readChoices, type ListedSuite } from './choose.ts';
import { listSuite, refuseTooMany } from './list-suite.ts';
import { answerOf, openListingCache, withListing } from './listing-cache.ts';
import { orderFiles } from './order.ts';
import type { PlanRequest } from './request.ts';
import { decideSerial, withSerialOrder } from './serial.ts';

export type PlannedFile = TestFile & { name: FileName; expectedMs?: number };

export interface Plan {
  suites: Suite[];
  /** In the order that they should start. */
  files: PlannedFile[];
  needTests: Rules['needTests'];
  loadOrders: Rules['loadOrders'];
}

type BeforeListing = (suite: Suite) => Promise<void>;

export async function planJob(request: PlanRequest): Promise<Plan> {
  const { settings, notify } = request;
  const choices = await readChoices(request);
  let saveListing: ((listing: Listing) => Promise<void>) | undefined;
  const all = await listSuites(request, async (suite) => {
    if (!request.onCachedListing || settings.suites.length > 1) return;
    const cache = await openListingCache(suite, request);
    if (cache.cached) request.onCachedListing(cache.cached);
    saveListing = cache.save;
  });
  const chosen = choices.length > 0 ? await choose(all, choices, request) : all;
  const listed = chosen.map((entry) => decideSerial(entry, request));
  if (listed[0]) await saveListing?.(listed[0].listing);
  refuseTooMany(listed.reduce((count, { listing }) => count + listing.files.length, 0));
  for (const warning of new Set(listed.flatMap(({ listing }) => listing.warnings ?? [])))
    notify('warning', warning);

  // A runtime file that cannot be read only costs the order. Saving it at the end of the run says why.
  const runtimes = await readRuntimes(settings.runtimeFile).catch(ignore);
  const times = runtimes instanceof Map ? runtimes : new Map<string, number>();
  const named = settings.suites.some(({ name }) => name !== undefined);
  const files = listed.map(({ suite, listing }, index) => {
    const unique = new Map<string, PlannedFile>();
    for (const { file, project } of listing.files) {
      const path = pathInProject(file, settings.root);
      const identity = project === undefined ? { path } : { path, project };
      const name = named ? { suite: suite.name, ...identity } : identity;
      const planned: PlannedFile = { suite: index, ...identity, name };
      if (listing.ordered) planned.rank = unique.size;
      const seconds = times.get(path);
      if (seconds !== undefined) planned.expectedMs = Math.round(seconds * 1000);
      unique.set(`${path}\0${project ?? ''}`, planned);
    }
    return [...unique.values()];
  });
  const ordered = withSerialOrder(orderFiles(files, settings.root), files, listed);
  const places = new Map(ordered.map((file, at) => [file, at]));
  const placesOf = (own: PlannedFile[] = []): number[] => own.flatMap((file) => places.get(file) ?? []);
  return {
    suites: listed.map(({ suite, listing }) => withListing(suite, answerOf(listing, settings.root))),
    files: ordered,
    loadOrders: new Map(
      files.flatMap((own, index) => (listed[index]?.listing.loadsWhole ? [[index, placesOf(own)]] : [])),
    ),
    needTests: listed.flatMap(({ suite: { name }, listing }, index) =>
      listing.needsTests ? { name, files: placesOf(files[index]) } : [],
    ),
  };
}

/** Tells reporters which files there are. Later events name them by their index here. */
export function plannedEvent({ suites, files }: Plan, local: boolean): RunEvent {
  const runners = [...new Set(suites.map((suite) => suite.runner))];
  return {
    type: 'planned',
    runners,
    local,
    files: files.map(({ name, expectedMs }) => ({ ...name, expectedMs })),
  };
}

/** Each listing is a process that loads a framework, so only as many run at once as there are cores. */
async function listSuites(request: PlanRequest, beforeListing: BeforeListing): Promise<ListedSuite[]> {
  const failure = new AbortController();
  const signal = AbortSignal.any([request.signal, failure.signal]);
  const waiting = request.settings.suites.entries();
  const listed: ListedSuite[] = [];
  const lane = async (): Promise<void> => {
    for (const [index, own] of waiting) {
      if (signal.aborted) return;
      await listOne(own, { ...request, signal }, beforeListing).then(
        (entry) => (listed[index] = entry),
        (error: unknown) => failure.abort(inSuite(error, own)),
      );
    }
  };
  // Every lane is awaited, so no listing process outlives the error.
  await Promise.all(Array.from({ length: Math.min(8, Math.max(2, availableParallelism())) }, lane));
  signal.throwIfAborted();
  return listed;
}

async function listOne(
  own: SuiteSettings,
  outer: PlanRequest,
  beforeListing: BeforeListing,
): Promise<ListedSuite> {
  const prefix = own.name === undefined ? '' : `${own.name}: `;
  const request: PlanRequest = {
    ...outer,
    notify: (level, message) => outer.notify(level, prefix + message),
  };
  const suite = await resolveSuite(own, request);
  await beforeListing(suite);
  const listing = await listSuite(suite, own, request);
  if (listing.files.length > 0 || request.paths.length > 0) return { suite, listing };
  const searched = listing.searched.length > 0 ? ` match ${listing.searched.join(', ')}` : '';
  throw new GorgonError(`No test files${searched} in ${join(request.settings.root, own.cwd)}.`, {
    hint: own.files
      ? 'Correct "files" in the config: its globs are relative to that folder.'
      : `Name them on the command line, in ${suite.runner}'s own config, or with "files" in gorgon.json.`,
  });
}

function inSuite(error: unknown, { name }: SuiteSettings): unknown {
  if (name === undefined || !(error instanceof GorgonError)) return error;
  return new GorgonError(`Suite ${name}: ${error.message}`, {
    hint: error.hint,
    kind: error.kind,
    cause: error,
  });
}
