// Lists Vitest's test files on the originator, and decides whether a listener's workers can share one Vitest.
import { realpathSync } from 'node:fs';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { sortReporters } from '../reporters/sort.ts';
import type { Listing } from '../runner.ts';
import { answerListing } from '../worker-kit/answer-listing.ts';
import { findFramework } from '../worker-kit/framework.ts';
import type { Specification } from './api.ts';
import { NativeArgument } from './arguments.ts';
import { everyProject, openVitest, projectLabel, type Instance } from './instance.ts';
import { canReplay, hasKnownInternals } from './internals.ts';
import { whyConfigIsNative, whyVersionIsNative } from './native.ts';
import { kindOf, nameOf } from './reporters.ts';
import { serialOption, withManyCores } from './serial.ts';
import type { SuiteData } from './suite-data.ts';

/**
 * A test in a thread can take its whole process down, and a browser's server reports to one Vitest only. So
 * neither runs in a shared one.
 */
const POOLS_OF_PROCESSES = new Set(['forks', 'vmForks', 'typescript']);

const nativeListing = (native: string): Listing => ({ files: [], searched: [], native });

async function findSpecs({ vitest, filters }: Instance, chosen?: string[]): Promise<Specification[]> {
  let specs = await vitest.getRelevantTestSpecifications(chosen ? [] : filters);
  if (chosen) {
    const wanted = new Set(chosen.flatMap((file) => [file, realpathSync(file)]));
    specs = specs.filter((spec) => wanted.has(spec.moduleId));
  }
  const { shard, sequence, passWithNoTests } = vitest.config;
  if (!shard || specs.length === 0) return specs;
  if (!chosen && !passWithNoTests && shard.count > specs.length) {
    throw new GorgonError(`Vitest refuses more shards (${shard.count}) than test files (${specs.length}).`, {
      hint: 'Use fewer shards, or pass --passWithNoTests.',
    });
  }
  return new sequence.sequencer(vitest).shard(specs);
}

async function listingOf(instance: Instance, chosen?: string[]): Promise<Listing> {
  const { vitest, filters, flags, wantsCoverage } = instance;
  const { provider = 'v8' } = vitest.config.coverage;
  if (wantsCoverage && provider !== 'custom') findFramework(`@vitest/coverage-${provider}`, process.cwd());
  const specs = await findSpecs(instance, chosen);
  const native = whyConfigIsNative(instance, specs);
  if (native) return nativeListing(native);
  const reporters = sortReporters(instance.reporters, nameOf, (entry) => kindOf(entry, vitest));
  if (reporters.reporters?.length && !canReplay(vitest))
    return nativeListing(`Gorgon cannot run the reporters of Vitest ${vitest.version}. Upgrade either.`);

  // The order of the files varies, and the result cache and prewarming compare this data.
  const projects = [...new Set(specs.map((spec) => spec.project))].toSorted(
    (a, b) => vitest.projects.indexOf(a) - vitest.projects.indexOf(b),
  );
  const serial = projects.flatMap(({ name, config }) => {
    const option = serialOption(config, vitest.config, flags);
    return option ? { name, option } : [];
  });
  const allSerial = serial.length === projects.length;
  const runAlone = allSerial ? [] : serial;
  const data: SuiteData = {
    shared: hasKnownInternals(vitest) && specs.every((spec) => POOLS_OF_PROCESSES.has(spec.pool)),
    globalSetup: everyProject(vitest).some(({ config }) => config.globalSetup.length > 0),
    projects: projects.map((project) => project.name),
    serial: runAlone.map(({ name }) => name),
  };
  const warnings = [
    projects.some(({ config }) => config.bail) && "Vitest's bail is ignored. Use gorgon start --fail-fast.",
    ...runAlone.map(
      ({ name, option }) =>
        `Vitest's project "${name}" asks for one file at a time (${option}), so each machine runs its files alone.`,
    ),
    !hasKnownInternals(vitest) &&
      `Gorgon does not know the inside of Vitest ${vitest.version}, so each worker starts a Vitest of its own, which is slower.`,
  ];
  const includes = new Set(vitest.projects.flatMap(({ config }) => config.include));
  return {
    files: specs.map((spec) => ({ file: spec.moduleId, project: projectLabel(spec) })),
    searched: [...includes, ...filters.map((filter) => `names with "${filter}"`)],
    data,
    startsFreely: !data.globalSetup,
    mayBeEmpty: vitest.config.passWithNoTests === true,
    serial: allSerial ? serial[0]?.option : undefined,
    coverage: wantsCoverage,
    ...reporters,
    warnings: warnings.filter((warning) => typeof warning === 'string'),
  };
}

await answerListing(async ({ suite, files }) => {
  const native = whyVersionIsNative();
  if (native) return nativeListing(native);
  try {
    const instance = await withManyCores(() => openVitest(suite, { listing: true }));
    return await listingOf(instance, files).finally(() => instance.vitest.close());
  } catch (error) {
    if (error instanceof NativeArgument) return nativeListing(error.message);
    throw error;
  }
});
