// Lists files without loading them: what a file declares may depend on global set-up, which has not run.
import { writeSync } from 'node:fs';
import { relative } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import type { Listing } from '../runner.ts';
import { answerListing } from '../worker-kit/answer-listing.ts';
import type { Project, TestRun } from './api.ts';
import { allowsNoTests, refuseArguments } from './arguments.ts';
import { findPlaywright, startCli, stopAtFiles, unsupportedVersion, type Wrapper } from './internals.ts';
import { distributedProjects } from './projects.ts';

function listingOf({ config }: TestRun, found: Map<Project, string[]>, chosen?: Set<string>): Listing {
  const { maxFailures, globalTimeout } = config.config;
  const files = distributedProjects(found).flatMap((project) =>
    (found.get(project) ?? []).map((file) => ({ file, project: project.id || undefined })),
  );
  return {
    files: files.filter(({ file }) => chosen?.has(file) ?? true),
    searched: [...new Set(config.projects.map(({ project }) => relative('.', project.testDir) || '.'))],
    warnings: maxFailures ? ["Playwright's maxFailures is ignored. To stop early, use --fail-fast."] : [],
    data: { globalTimeout },
  };
}

await answerListing(({ suite, files }) => {
  refuseArguments(suite.args);
  const framework = findPlaywright(process.cwd());
  const refuse = (code: number): void => {
    if (code === 0) writeSync(2, `${explain(unsupportedVersion(framework))}\n`);
  };
  process.on('exit', refuse);
  return new Promise<Listing>((resolve) => {
    const list: Wrapper = async (run, proceed) => {
      const found = await stopAtFiles(run, proceed);
      if (!found) throw unsupportedVersion(framework);
      process.off('exit', refuse);
      resolve({ ...listingOf(run, found, files && new Set(files)), needsTests: !allowsNoTests(suite.args) });
      // Playwright must not go on to end the process before the answer is written.
      await new Promise(ignore);
    };
    startCli(framework, suite.args, ['--list', '--reporter=list'], { tasks: { 'load tests': list } });
  });
});
