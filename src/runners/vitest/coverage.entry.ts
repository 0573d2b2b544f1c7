// Gives the run's data to the project's coverage provider, as if its tests had just run here.
import { fileURLToPath } from 'node:url';
import { format } from 'node:util';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { answerCoverage, readCoverage } from '../coverage/data.ts';
import { realign } from '../coverage/realign.ts';
import type { Vitest } from './api.ts';
import { startBrowserServer } from './browser.ts';
import { compiledLines, fromPortable, providerOf, type PortableRun } from './coverage.ts';
import { initVitest, openVitest } from './instance.ts';
import { suiteData } from './suite-data.ts';

async function realignToLocalCode(vitest: Vitest, run: PortableRun, listener: string): Promise<void> {
  for (const script of run.coverage?.result ?? []) {
    const here = script.lines && (await compiledLines(vitest, run, script.url));
    if (!script.lines || !here || realign(script, script.lines, here, script.startOffset ?? 0)) continue;
    throw new GorgonError(`${fileURLToPath(script.url)} compiles to other code here than on ${listener}.`, {
      hint: 'If it was not edited during the run, make its transform the same on every machine, or use the istanbul provider.',
    });
  }
}

await answerCoverage(async ({ suite, root, data, whole, failed }) => {
  const { vitest, filters } = await openVitest(suite);
  const { coverage: options } = vitest.config;
  if (!whole) options.thresholds = undefined;
  await initVitest(vitest);
  const provider = providerOf(vitest);
  if (!provider) throw new GorgonError('Vitest made no coverage provider.');
  if (failed && !options.reportOnFailure) {
    await provider.onTestFailure?.();
    console.log('Vitest makes no coverage report when tests fail, unless coverage.reportOnFailure is set.');
    return undefined;
  }

  for (const project of vitest.projects) {
    if (project.config.browser.enabled && suiteData(suite).projects.includes(project.name))
      await startBrowserServer(project);
  }
  // With --changed, this tells the provider which files to cover.
  const changed = vitest.config.changed || options.changed;
  const specs = changed ? await vitest.getRelevantTestSpecifications(filters) : [];
  await provider.onTestRunStart?.(specs);
  for (const one of data) {
    for (const run of readCoverage(one, root) as PortableRun[]) {
      await realignToLocalCode(vitest, run, one.listener);
      await provider.onAfterSuiteRun(await fromPortable(vitest, provider, run));
      await provider.pendingPromises?.at(-1);
    }
  }
  const coverage = await provider.generateCoverage({ allTestsRun: true });
  const errors: string[] = [];
  vitest.logger.error = (...values): void => void errors.push(format(...values));
  process.exitCode = undefined;
  await provider.reportCoverage(coverage, { allTestsRun: true });
  if (process.exitCode) return errors.join('\n') || "Vitest's coverage provider failed the run.";
  for (const error of errors) console.error(error);
  return undefined;
});
