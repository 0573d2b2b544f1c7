// The cache of one suite: which of its files may be skipped, and the recording of those that ran.
import { join } from 'node:path';
import * as z from 'zod';
import { digestOf } from '../../base/fs/fingerprint.ts';
import { withinAny } from '../../base/fs/within.ts';
import { LIMITS } from '../../base/limits.ts';
import { ownVersion } from '../../base/package/own-package.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import type { ChosenSuite } from '../../project/test-plan.ts';
import type { Verdict } from '../../protocol/events.ts';
import { testResult, type TestResult } from '../../protocol/results.ts';
import { collectsCoverage } from '../../runners/coverage/coverage.ts';
import type { PlannedFile } from '../plan/plan.ts';
import { Check } from './check.ts';
import { matcherOf, type Checkout } from './checkout.ts';
import type { Found, Observed } from './observed.ts';
import type { Present, SuiteInPlan } from './present.ts';
import { fileKey, type Origin, type Pass, type Records, type Uses } from './records.ts';
import { readRecords, writeRecords } from './store.ts';
import { chainChanges, changesFrom } from './tree.ts';

/** Raise it when the same record would mean something else. */
const FORMAT = 1;
const MOST_REPORTS = 100;

const UPDATES_SNAPSHOTS = /^(?:-u|--(?:test-|snapshot-|inline-snapshot-)?update(?:-?snapshots?)?)(?:=|$)/i;

export type Finding = { pass: Pass; tests: TestResult[] } | { reason: string };

/** Why every file of the suite must run, and none is recorded. */
export function whyOff(
  { suite }: SuiteInPlan,
  { artifacts }: ProjectSettings,
  env: NodeJS.ProcessEnv,
): string | undefined {
  if (collectsCoverage(suite, env)) return 'coverage needs every file';
  if (artifacts) return '"artifacts" needs every file';
  // To Mocha, -u names an interface.
  const updates = suite.runner !== 'mocha' && suite.args.some((word) => UPDATES_SNAPSHOTS.test(word));
  return updates ? 'snapshots are being updated' : undefined;
}

export class SuiteCache {
  /** Its records. */
  readonly file: string;
  readonly #hasReporters: boolean;
  readonly #checkout: Checkout;
  readonly #hits = new Map<string, Pass>();
  readonly #isNever: (path: string) => boolean;

  constructor({ suite }: SuiteInPlan, own: ChosenSuite, checkout: Checkout) {
    const { runner, cwd, args, nodeArgs, command, dropped } = suite;
    const machine = [FORMAT, ownVersion(), process.platform, process.arch];
    const { inputs, ignore } = checkout.cache;
    const place = checkout.nameOf(join(checkout.root, cwd));
    const key = JSON.stringify([
      machine,
      runner,
      place,
      args,
      nodeArgs,
      command,
      dropped,
      own.env,
      inputs,
      ignore,
    ]);
    this.file = join(checkout.cache.folder, `${digestOf(key.replaceAll(checkout.top, ''))}.json.gz`);
    this.#checkout = checkout;
    this.#hasReporters = suite.reporters !== undefined;
    this.#isNever = matcherOf(checkout.cache.never);
  }

  isNever(file: PlannedFile): boolean {
    return this.#isNever(file.path);
  }

  async find(
    files: PlannedFile[],
    present: Present,
    { local, timeoutMs }: { local: boolean; timeoutMs: number },
  ): Promise<Map<PlannedFile, Finding>> {
    const records = await readRecords(this.file);
    const check = new Check(present, records, local);
    const find = async (file: PlannedFile): Promise<Finding> => {
      if (this.isNever(file)) return { reason: 'it matches "cache.never"' };
      let reason: string | undefined;
      for (const pass of records.passes.get(fileKey(file)) ?? []) {
        const stale =
          (pass.durationMs > timeoutMs && 'it took longer than the timeout') ||
          (this.#hasReporters && !pass.replays && "its results were not kept for the project's reporters") ||
          (await check.whyStale(pass));
        reason ??= stale;
        const tests = stale ? undefined : testsOf(pass);
        if (!tests) continue;
        this.#hits.set(fileKey(file), pass);
        return { pass, tests };
      }
      return { reason: reason ?? 'no pass is recorded' };
    };
    const findings = new Map<PlannedFile, Finding>();
    for (const file of files) findings.set(file, await find(file));
    return findings;
  }

  /**
   * `ran` has the verdict of each file that ran, and whether it may be recorded. Returns why files that passed
   * were not.
   */
  async record(
    ran: { file: PlannedFile; verdict: Verdict; counts: boolean }[],
    observed: Observed,
    present: Present,
  ): Promise<string[]> {
    // Another run may have written since `find`.
    const records = await readRecords(this.file);
    const check = new Check(present, records, false);
    const origin: Origin = { ...usesIn(observed.shared), changes: new Map() };
    const added = new Map<string, Pass | undefined>();
    const refusals: string[] = [];
    for (const { file, verdict, counts } of ran.filter((each) => !this.isNever(each.file))) {
      // A pass that has just proved wrong must go.
      if (verdict.status !== 'passed' && verdict.status !== 'not_run') added.set(fileKey(file), undefined);
      if (!counts) continue;
      const found = await observed.usesOf(join(this.#checkout.root, file.path));
      const spoiled = observed.shared.spoiled ?? found.spoiled;
      if (spoiled) refusals.push(spoiled);
      else {
        const tests = JSON.stringify(verdict.tests.map(packTest));
        added.set(fileKey(file), {
          ...usesIn(found),
          origin,
          durationMs: Math.round(verdict.durationMs),
          tests,
          replays: verdict.replays,
        });
      }
    }
    if (added.size === 0) return refusals;

    for (const [key, hit] of this.#hits) {
      const isHit = (pass: Pass): number =>
        Number(pass.tests === hit.tests && pass.durationMs === hit.durationMs);
      records.passes.get(key)?.sort((a, b) => isHit(b) - isHit(a));
    }
    for (const [key, pass] of added) {
      const kept = pass ? [pass] : [];
      for (const earlier of records.passes.get(key) ?? [])
        if (await check.whyStale(earlier)) kept.push(earlier);
      records.passes.set(key, kept.slice(0, LIMITS.cachedPasses));
    }
    await writeRecords(this.file, this.#rebased(records, origin, present));
    return refusals;
  }

  /** From now on, a change to these paths makes no file run that did not use them. */
  async noteReports(paths: string[]): Promise<void> {
    const records = await readRecords(this.file);
    if (records.passes.size === 0 || paths.every(withinAny(records.reports))) return;
    await writeRecords(this.file, { ...records, reports: latestReports(paths, records) });
  }

  /** Each run's tree is kept as its difference from today's. */
  #rebased(records: Records, fresh: Origin, { scan: { tree } }: Present): Records {
    const sinceStored = changesFrom(tree, records.tree);
    const origins = new Set([...records.passes.values()].flat().map(({ origin }) => origin));
    for (const origin of origins)
      if (origin !== fresh) origin.changes = chainChanges(tree, sinceStored, origin.changes);
    return { tree, passes: records.passes, reports: latestReports(this.#checkout.reports, records) };
  }
}

function latestReports(paths: string[], { reports }: Records): string[] {
  return [...new Set([...paths, ...reports])].filter((path) => !path.startsWith('/')).slice(0, MOST_REPORTS);
}

function usesIn({ inputs, names, made, wrote, searches, wide, onlyRemote }: Found): Uses {
  return { inputs, names, made, wrote, searches, wide, onlyRemote };
}

const packedTests = z.array(z.tuple([z.string(), testResult.shape.status, z.number().nullable()]));

const packTest = ({ name, status, durationMs }: TestResult): z.infer<typeof packedTests>[number] => [
  name,
  status,
  durationMs === undefined ? null : Math.round(durationMs),
];

function testsOf({ tests }: Pass): TestResult[] | undefined {
  try {
    return packedTests
      .parse(JSON.parse(tests))
      .map(([name, status, durationMs]) => ({ name, status, durationMs: durationMs ?? undefined }));
  } catch {
    // A damaged record is a miss.
    return undefined;
  }
}
