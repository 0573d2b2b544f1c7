// The host for workers that each have a Vitest of their own. It only runs global set-up and teardown.
import { serveHost } from '../worker-kit/serve.ts';
import type { Sequencer, Specification } from './api.ts';
import { closeAfterFailedSetUp, closeVitest, openVitest, prepareToRun } from './instance.ts';
import { serializeProvidedContext } from './provided-context.ts';
import { suiteData } from './suite-data.ts';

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
  // Without this, Vitest sets the exit code, which must be the project's alone.
  vitest.config.passWithNoTests = true;
  const { projects } = suiteData(suite);
  const samples = projects.flatMap((name) => specs.find(({ project }) => project.name === name) ?? []);
  await vitest.runTestSpecifications(samples).catch((error: unknown) => closeAfterFailedSetUp(vitest, error));
  // Vitest 5 records a set-up's error, where earlier versions throw it.
  const [failure] = vitest.state.getUnhandledErrors();
  if (failure) await closeAfterFailedSetUp(vitest, failure);
  return { data: serializeProvidedContext(vitest), tearDown: () => closeVitest(vitest) };
});
