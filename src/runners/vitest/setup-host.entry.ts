// Runs global set-up and teardown for workers that each have a Vitest of their own.
import { ignore } from '../../base/async/async.ts';
import { serveHost } from '../worker-kit/serve.ts';
import type { Sequencer, Specification } from './api.ts';
import { closeVitest, openVitest, prepareToRun } from './instance.ts';
import { layoutOf } from './layout.ts';
import { packProvided } from './provided.ts';

/** The public way to run a project's global set-up is to run one of its files. This drops the file. */
class NoFiles implements Sequencer {
  shard = (): Specification[] => [];
  sort = (): Specification[] => [];
}

await serveHost(async ({ init: { suite, scratch } }) => {
  const instance = await openVitest(suite);
  const { vitest } = instance;
  const specs = await prepareToRun(instance, scratch);
  vitest.config.sequence.sequencer = NoFiles;
  // Or Vitest sets the exit code, which must be the project's alone.
  vitest.config.passWithNoTests = true;
  const { projects } = layoutOf(suite);
  const samples = projects.flatMap((name) => specs.find(({ project }) => project.name === name) ?? []);
  await vitest.runTestSpecifications(samples).catch(async (error: unknown) => {
    await vitest.close().catch(ignore);
    throw error;
  });
  return { data: packProvided(vitest), tearDown: () => closeVitest(vitest) };
});
