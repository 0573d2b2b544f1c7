// Lists Jest's test files on the originator, and gathers what the listeners must know of its config.
import { relative } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Listing } from '../runner.ts';
import { answerListing } from '../worker-kit/answer-listing.ts';
import {
  enterJest,
  hasCustomRunner,
  hasGlobalHooks,
  passesWithNoFiles,
  type GlobalConfig,
  type Installation,
} from './api.ts';
import { askedWorkers, honouredArguments } from './arguments.ts';
import { listViaCli } from './cli-fallback.ts';
import { hasInternals, loadRunner, packagesOf, selectTests, type Selection } from './internals.ts';
import { orphanedSnapshots } from './orphans.ts';
import { reactScriptsFolder } from './react-scripts.ts';
import { reportersOf } from './reporters.ts';
import { hideCoreCount, realMaxWorkers, serialOption } from './serial.ts';
import { projectNames, type SuiteData } from './suite-data.ts';

function warningsFor(config: GlobalConfig): string[] {
  const { shard } = config;
  return [
    config.bail > 0 && "Jest's bail has no effect. To stop at the first failed file, use --fail-fast.",
    shard &&
      `Only Jest's shard ${shard.shardIndex}/${shard.shardCount} runs. Without --shard, Gorgon runs all files.`,
    config.showSeed && `Jest's seed is ${config.seed}.`,
  ].filter((warning) => typeof warning === 'string');
}

function runsInBand(config: GlobalConfig, files: number, dropped: string[]): boolean {
  const workers = askedWorkers(dropped)?.count ?? String(realMaxWorkers(config));
  return (
    Boolean(config.detectOpenHandles) || (!config.workerIdleMemoryLimit && (workers === '1' || files <= 1))
  );
}

/** A custom runner, such as jest-serial-runner, may ask for one file at a time. */
async function serialRunner(
  jest: Installation,
  { globalConfig, tests }: Selection,
): Promise<string | undefined> {
  for (const config of new Set(tests.map(({ context }) => context.config).filter(hasCustomRunner))) {
    const Runner = await loadRunner(packagesOf(jest), config);
    if (new Runner(globalConfig, {}, config.runnerOptions).isSerial) return "the project's Jest runner";
  }
  return undefined;
}

async function toListing(jest: Installation, selection: Selection, dropped: string[]): Promise<Listing> {
  const { argv, globalConfig, configs, tests } = selection;
  const names = projectNames(configs);
  // A chosen path is matched only against patterns, so it may be one that Jest would never find.
  const files = tests
    .filter(({ path, context }) => context.hasteFS?.exists(path))
    .map(({ path, context }) => ({ file: path, project: names.get(context.config) || undefined }));
  const orphans = await orphanedSnapshots(packagesOf(jest), new Set(tests.map(({ context }) => context)));
  const data: SuiteData = {
    mode: 'warm',
    // Listeners use the originator's seed, where Jest shows it, and its `ci` setting, which decides whether a
    // missing snapshot is written.
    argv: {
      ...argv,
      $0: 'jest',
      listTests: false,
      ...(globalConfig.showSeed && { seed: globalConfig.seed }),
      ci: globalConfig.ci ?? globalConfig.updateSnapshot === 'none',
    },
    projects: [...new Set(files.map(({ project = '' }) => project))],
    inBand: runsInBand(globalConfig, files.length, dropped),
    hasGlobalHooks: hasGlobalHooks(selection),
    ...(orphans.length > 0 && { orphans }),
  };
  const searched = configs.flatMap(({ testMatch, testRegex, rootDir }) => {
    const folder = relative(process.cwd(), rootDir);
    return [...testMatch, ...testRegex].map((pattern) => `${String(pattern)}${folder && ` in ${folder}`}`);
  });
  return {
    files,
    searched: [...new Set(searched)],
    data,
    // A host that starts from the listing cache must not remove a snapshot whose test has come back.
    startsFreely: !data.hasGlobalHooks && orphans.length === 0,
    mayBeEmpty: passesWithNoFiles(jest, globalConfig),
    serial: serialOption(globalConfig, dropped) ?? (await serialRunner(jest, selection)),
    coverage: globalConfig.collectCoverage,
    ...reportersOf(globalConfig),
    warnings: warningsFor(globalConfig),
  };
}

await answerListing(async ({ suite, files }) => {
  const { args, dropped } = honouredArguments(suite.args);
  const jest = enterJest(suite.args);
  const chosen = files && { runTestsByPath: true, nonFlagArgs: files, onlyChanged: false };
  const overrides = (read: GlobalConfig): object => ({
    watch: false,
    watchAll: false,
    maxWorkers: realMaxWorkers(read),
    ...chosen,
  });
  hideCoreCount();
  const selection = hasInternals(jest) ? await selectTests(packagesOf(jest), args, overrides) : undefined;
  const allDropped = [...(suite.dropped ?? []), ...dropped];
  const listing = selection
    ? await toListing(jest, selection, allDropped)
    : listViaCli(jest, args, allDropped, files);
  if (suite.coverage && !selection && !listing.native) {
    throw new GorgonError(`Gorgon cannot collect coverage from Jest ${jest.version}.`, {
      hint: 'Run without --coverage, or update Jest or Gorgon.',
    });
  }
  if (files?.length === 0) listing.files = [];
  // react-scripts adds an option for watching by itself.
  const unasked = reactScriptsFolder(args) ? /^--watch/ : /[= ]false$/;
  const idle = dropped.filter((text) => text !== listing.serial && !unasked.test(text));
  if (idle.length > 0)
    listing.warnings?.push(`These Jest arguments have no effect under Gorgon: ${idle.join(' ')}`);
  return listing;
});
