// Lists a job's suites side by side, and decides what an empty or failed listing means for each.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { refuseExpansion } from '../../base/fs/glob-limits.ts';
import { pathInProject } from '../../project/paths.ts';
import { resolveSuite } from '../../project/suite.ts';
import type { ChosenSuite } from '../../project/test-plan.ts';
import type { Suite } from '../../protocol/job.ts';
import type { Listing } from '../../runners/runner.ts';
import type { ListedSuite } from './choose.ts';
import { listSuite } from './list-suite.ts';
import type { PlanRequest } from './request.ts';

/** Why a suite is no part of the job. */
export interface Declined {
  /** Absent when it only has no files. */
  reason?: string;
  /** The project's own command runs it instead. */
  runsNatively: boolean;
  /** Present when its runner has said that it cannot distribute it. */
  resolved?: Suite;
}

type BeforeListing = (suite: Suite) => Promise<void>;

const NOT_INSTALLED = /is not installed|could not be started \(ENOENT\)/;

/** Each listing is a process that loads a framework, so only as many run at once as there are cores. */
export async function listSuites(
  request: PlanRequest,
  beforeListing: BeforeListing,
): Promise<{ all: ListedSuite[]; declined: Map<ChosenSuite, Declined> }> {
  const failure = new AbortController();
  const signal = AbortSignal.any([request.signal, failure.signal]);
  const waiting = request.suites.entries();
  const listed: (ListedSuite | undefined)[] = [];
  const declined = new Map<ChosenSuite, Declined>();
  const lane = async (): Promise<void> => {
    for (const [index, own] of waiting) {
      if (signal.aborted) return;
      await listOne(own, { ...request, signal }, beforeListing).then(
        (entry) => ('listing' in entry ? (listed[index] = entry) : declined.set(own, entry)),
        (error: unknown) => failure.abort(inSuite(error, own)),
      );
    }
  };
  // Every lane is awaited, so no listing process outlives the error.
  await Promise.all(Array.from({ length: Math.min(8, Math.max(2, availableParallelism())) }, lane));
  signal.throwIfAborted();
  return { all: listed.filter((entry) => entry !== undefined), declined };
}

async function listOne(
  own: ChosenSuite,
  outer: PlanRequest,
  beforeListing: BeforeListing,
): Promise<ListedSuite | Declined> {
  const prefix = own.name === undefined ? '' : `${own.name}: `;
  const request: PlanRequest = {
    ...outer,
    notify: (level, message) => outer.notify(level, prefix + message),
  };
  const suite = resolveSuite(own, request);
  // The framework would expand such an argument itself. One in JSON is a config.
  refuseExpansion(suite.args.filter((word) => !word.includes('{"')));
  await beforeListing(suite);
  let listing: Listing;
  try {
    listing = await listSuite(suite, own, request);
    for (const { file } of listing.files) pathInProject(file, request.settings.root);
  } catch (error) {
    if (!(error instanceof GorgonError)) throw error;
    const reason = error.message.split('\n', 1).join('');
    // The framework itself then passes or fails the call, in its own words.
    if (own.role === 'call') return { reason, runsNatively: true };
    if (own.role === 'extra' && NOT_INSTALLED.test(error.message)) return { reason, runsNatively: false };
    throw error;
  }

  if (listing.native !== undefined) return { reason: listing.native, runsNatively: true, resolved: suite };
  if (listing.files.length > 0 || request.paths.length > 0) return { own, suite, listing };
  if (listing.mayBeEmpty)
    request.notify('info', `${suite.runner} has no test files, which its options allow.`);
  if (listing.mayBeEmpty || own.role === 'extra') return { runsNatively: false };
  if (own.role === 'call') return { runsNatively: true };
  const searched = listing.searched.length > 0 ? ` match ${listing.searched.join(', ')}` : '';
  throw new GorgonError(`No test files${searched} in ${join(request.settings.root, own.cwd)}.`, {
    hint: own.files
      ? 'Correct "files" in the config: its globs are relative to that folder.'
      : `Name them on the command line, in ${suite.runner}'s own config, or with "files" in gorgon.json.`,
  });
}

function inSuite(error: unknown, { name }: ChosenSuite): unknown {
  if (name === undefined || !(error instanceof GorgonError)) return error;
  return new GorgonError(`Suite ${name}: ${error.message}`, {
    hint: error.hint,
    kind: error.kind,
    cause: error,
  });
}
