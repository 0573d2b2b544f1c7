// Lists Vitest's test files on the originator, and decides whether a listener's workers can share one Vitest.
import { realpathSync } from 'node:fs';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { answerListing } from '../worker-kit/answer-listing.ts';
import { findFramework } from '../worker-kit/framework.ts';
import type { Config, Specification } from './api.ts';
import { everyProject, openVitest, projectLabel, type Instance } from './instance.ts';
import { hasKnownInternals } from './internals.ts';
import type { SuiteData } from './suite-data.ts';

/** A test in a thread can take its whole process down, so threads never run in a shared one. */
const POOLS_OF_PROCESSES = new Set(['forks', 'vmForks', 'typescript']);

async function findSpecs({ vitest, filters }: Instance, chosen?: string[]): Promise<Specification[]> {
  let specs = await vitest.getRelevantTestSpecifications(chosen ? [] : filters);
  if (chosen) {
    const wanted = new Set(chosen.flatMap((file) => [file, realpathSync(file)]));
    specs = specs.filter((spec) => wanted.has(spec.moduleId));
  }
  return vitest.config.shard ? new vitest.config.sequence.sequencer(vitest).shard(specs) : specs;
}

/**
 * Whether a project's files must run one at a time, as tests that share a database or a port need. Vitest
 * turns `fileParallelism: false` into one worker.
 */
function isSerial(project: Config, root: Config): boolean {
  const { singleFork, singleThread } = project.poolOptions?.[project.pool] ?? {};
  const { maxForks, maxThreads } = root.poolOptions?.[project.pool] ?? {};
  const workers = Number(maxForks ?? maxThreads ?? project.maxWorkers ?? root.maxWorkers);
  return singleFork === true || singleThread === true || workers === 1;
}

function warningsFor({ vitest }: Instance, configs: Config[]): string[] {
  const groups = new Set(configs.map((config) => config.sequence.groupOrder ?? 0));
  return [
    configs.some((config) => config.bail) && "Vitest's bail is ignored. Use gorgon start --fail-fast.",
    groups.size > 1 &&
      "Vitest's sequence.groupOrder is ignored: the files of all projects run side by side. To keep the order, run each group with -- --project.",
    configs.some((config) => isSerial(config, vitest.config)) &&
      'The Vitest config asks for one file at a time, so each machine runs those files in turn.',
    !hasKnownInternals(vitest) &&
      `Gorgon does not know the inside of Vitest ${vitest.version}, so each worker starts a Vitest of its own, which is slower.`,
  ].filter((warning) => typeof warning === 'string');
}

await answerListing(async ({ suite, files }) => {
  const instance = await openVitest(suite);
  const { vitest, filters, wantsCoverage } = instance;
  const { provider = 'v8' } = vitest.config.coverage;
  if (wantsCoverage && provider !== 'custom') findFramework(`@vitest/coverage-${provider}`, process.cwd());
  const specs = await findSpecs(instance, files);
  const inBrowser = specs.find((spec) => spec.pool === 'browser');
  if (inBrowser) {
    throw new GorgonError(
      `Gorgon does not run Vitest's browser mode (project "${inBrowser.project.name}").`,
      {
        hint: 'Choose the other projects with: gorgon start -- --project NAME',
      },
    );
  }
  const projects = [...new Set(specs.map((spec) => spec.project))];
  const data: SuiteData = {
    shared: hasKnownInternals(vitest) && specs.every((spec) => POOLS_OF_PROCESSES.has(spec.pool)),
    globalSetup: everyProject(vitest).some(({ config }) => config.globalSetup.length > 0),
    projects: projects.map((project) => project.name),
    serial: projects.filter(({ config }) => isSerial(config, vitest.config)).map(({ name }) => name),
  };
  const includes = new Set(vitest.projects.flatMap(({ config }) => config.include));
  const listing = {
    files: specs.map((spec) => ({ file: spec.moduleId, project: projectLabel(spec) })),
    searched: [...includes, ...filters.map((filter) => `names with "${filter}"`)],
    data,
    startsFreely: !data.globalSetup,
    coverage: wantsCoverage,
    warnings: warningsFor(
      instance,
      projects.map((project) => project.config),
    ),
  };
  await vitest.close();
  return listing;
});
