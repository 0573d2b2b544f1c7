// Lists files without loading them: what a file declares may depend on global set-up, which has not run.
import { writeSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { explain } from '../../base/errors/gorgon-error.ts';
import { sortReporters } from '../reporters/sort.ts';
import type { Listing } from '../runner.ts';
import { answerListing } from '../worker-kit/answer-listing.ts';
import { showManyCoresTo } from '../worker-kit/many-cores.ts';
import type { Project, ReporterEntry, TestRun } from './api.ts';
import { allowsNoFiles, allowsNoTests, refuseArguments, workerArguments } from './arguments.ts';
import {
  findPlaywright,
  onConfig,
  startCli,
  stopAtFiles,
  unsupportedVersion,
  whyTooOld,
  type Wrapper,
} from './internals.ts';
import { distributedProjects } from './projects.ts';
import { kindOf } from './reporters.ts';
import type { SuiteData } from './suite-data.ts';

function listingOf(
  { config }: TestRun,
  found: Map<Project, string[]>,
  workersOption: string,
  reporters: ReporterEntry[],
  chosen?: Set<string>,
): Listing {
  const { maxFailures, globalTimeout, workers, configFile } = config.config;
  const projects = distributedProjects(found);
  const inTurn = projects.filter((own) => (own.project.workers ?? own.workers) === 1).map(({ id }) => id);
  const serialHolds = projects.length === 1 && inTurn.length === 1;
  const serial = workers === 1 ? workersOption : undefined;
  const files = projects.flatMap((project) =>
    (found.get(project) ?? []).map((file) => ({ file, project: project.id || undefined })),
  );
  const running = reporters.filter((each) => kindOf(each) === 'runs');
  const forReporters = {
    configFile: configFile && relative('.', configFile),
    reporters: running.map(([name]) => (isAbsolute(name) ? `./${relative('.', name)}` : name)),
  };
  return {
    files: files.filter(({ file }) => chosen?.has(file) ?? true),
    searched: [...new Set(config.projects.map(({ project }) => relative('.', project.testDir) || '.'))],
    warnings: maxFailures ? ["Playwright's maxFailures is ignored. To stop early, use --fail-fast."] : [],
    data: { globalTimeout, inTurn, ...(running.length > 0 && forReporters) } satisfies SuiteData,
    ...sortReporters(reporters, ([name]) => name, kindOf),
    serial: serialHolds ? "the Playwright project's workers: 1" : serial,
    serialHolds,
  };
}

await answerListing(async ({ suite, files }) => {
  const framework = findPlaywright(process.cwd());
  const native = whyTooOld(framework);
  if (native) return { files: [], searched: [], native };
  refuseArguments(suite.args);
  const args = [...workerArguments(suite.dropped ?? []), ...suite.args];
  const workersOption = workerArguments(args).length > 0 ? '--workers=1' : "Playwright's workers: 1";
  const whenEmpty = { mayBeEmpty: allowsNoFiles(args), needsTests: !allowsNoTests(args) };
  showManyCoresTo('resolveWorkers');
  const refuse = (code: number): void => {
    if (code === 0) writeSync(2, `${explain(unsupportedVersion(framework))}\n`);
  };
  process.on('exit', refuse);
  const reporters: ReporterEntry[] = [];
  onConfig(({ reporter }) => reporters.push(...reporter.splice(0, Infinity, ['list'])));
  return new Promise<Listing>((resolve) => {
    const list: Wrapper = async (run, proceed) => {
      const found = await stopAtFiles(run, proceed);
      if (!found) throw unsupportedVersion(framework);
      process.off('exit', refuse);
      resolve({ ...listingOf(run, found, workersOption, reporters, files && new Set(files)), ...whenEmpty });
      // Playwright must not go on to end the process before the answer is written.
      await new Promise(ignore);
    };
    startCli(framework, args, ['--list'], { tasks: { 'load tests': list } });
  });
});
