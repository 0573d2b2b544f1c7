// Planning turns the config and the command line into a job's suites and files: each suite is resolved and
// listed (list-suites.ts), narrowed to the given paths (choose.ts), and put slowest first (order.ts).
import { ignore } from '../../base/async/async.ts';
import { pathInProject } from '../../project/paths.ts';
import type { ChosenSuite } from '../../project/test-plan.ts';
import type { FileName, RunEvent } from '../../protocol/events.ts';
import type { Suite, TestFile } from '../../protocol/job.ts';
import type { Listing } from '../../runners/runner.ts';
import { readRuntimes } from '../history/state-file.ts';
import type { Rules } from '../ledger/rules.ts';
import { choose, readChoices } from './choose.ts';
import { refuseTooMany } from './list-suite.ts';
import { listSuites, type Declined } from './list-suites.ts';
import { answerOf, openListingCache, withListing } from './listing-cache.ts';
import { orderFiles } from './order.ts';
import type { PlanRequest } from './request.ts';
import { decideSerial, withSerialOrder } from './serial.ts';

export type PlannedFile = TestFile & { name: FileName; expectedMs?: number };

export interface Plan {
  suites: Suite[];
  /** What each of `suites` was made from. */
  chosen: ChosenSuite[];
  listings: Listing[];
  /** The suites that the job does without. */
  declined: Map<ChosenSuite, Declined>;
  /** In the order that they should start. */
  files: PlannedFile[];
  needTests: Rules['needTests'];
  loadOrders: Rules['loadOrders'];
}

export async function planJob(request: PlanRequest): Promise<Plan> {
  const { settings, notify } = request;
  const choices = await readChoices(request);
  let saveListing: ((listing: Listing) => Promise<void>) | undefined;
  const { all, declined } = await listSuites(request, async (suite) => {
    if (!request.onCachedListing || request.suites.length > 1) return;
    const cache = await openListingCache(suite, request);
    if (cache.cached) request.onCachedListing(cache.cached);
    saveListing = cache.save;
  });
  // A suite that runs natively may have the paths that these lack.
  const hasAllPaths = request.hasAllPaths && ![...declined.values()].some(({ runsNatively }) => runsNatively);
  const chosen = choices.length > 0 ? await choose(all, choices, { ...request, hasAllPaths }) : all;
  const listed = chosen.map((entry) => decideSerial(entry, request));
  if (listed[0]) await saveListing?.(listed[0].listing);
  refuseTooMany(listed.reduce((count, { listing }) => count + listing.files.length, 0));
  for (const warning of new Set(listed.flatMap(({ listing }) => listing.warnings ?? [])))
    notify('warning', warning);

  // A runtime file that cannot be read only costs the order. Saving it at the end of the run says why.
  const runtimes = await readRuntimes(settings.runtimeFile).catch(ignore);
  const times = runtimes instanceof Map ? runtimes : new Map<string, number>();
  const files = listed.map(({ own, listing }, index) => {
    const unique = new Map<string, PlannedFile>();
    for (const { file, project } of listing.files) {
      const path = pathInProject(file, settings.root);
      const identity = project === undefined ? { path } : { path, project };
      const name = own.name === undefined ? identity : { suite: own.name, ...identity };
      const planned: PlannedFile = { suite: index, ...identity, name };
      if (listing.ordered) planned.rank = unique.size;
      const seconds = times.get(path);
      if (seconds !== undefined) planned.expectedMs = Math.round(seconds * 1000);
      unique.set(`${path}\0${project ?? ''}`, planned);
    }
    return [...unique.values()];
  });
  const ordered = withSerialOrder(orderFiles(files, settings.root, request.first), files, listed);
  const places = new Map(ordered.map((file, at) => [file, at]));
  const placesOf = (own: PlannedFile[] = []): number[] => own.flatMap((file) => places.get(file) ?? []);
  return {
    suites: listed.map(({ suite, listing }) => withListing(suite, answerOf(listing, settings.root))),
    chosen: listed.map(({ own }) => own),
    listings: listed.map(({ listing }) => listing),
    declined,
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
export function plannedEvent(
  { suites, files }: Plan,
  where: { local: boolean; onNodes: boolean; repeats?: number },
): RunEvent {
  const runners = [...new Set(suites.map((suite) => suite.runner))];
  return {
    type: 'planned',
    runners,
    ...where,
    // With the spread first, V8 gives each object a shape of its own, which costs 200 bytes a file.
    files: files.map(({ name, expectedMs }) => ({ expectedMs, ...name })),
  };
}
