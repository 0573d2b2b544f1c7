// Runs Jest's reporters, its results processor and `--json` on the originator.
import type { ReportedFile } from '../reporters/reporters.ts';
import { answerReporters, readResults } from '../reporters/results.ts';
import { enterJest, type FileOutcome, type GlobalConfig } from './api.ts';
import { honouredArguments } from './arguments.ts';
import { packagesOf, type Jest } from './internals.ts';
import { replay } from './replay.ts';
import { draws, wantsCoverage, type RunResult } from './reporters.ts';

const COUNTS = ['numPassingTests', 'numFailingTests', 'numPendingTests', 'numTodoTests'];

/** A file is split only if all of its parts pass. */
function joined(parts: FileOutcome[]): FileOutcome {
  const sum = (name: string): number => parts.reduce((all, part) => all + Number(Reflect.get(part, name)), 0);
  const counts = Object.fromEntries(COUNTS.map((name) => [name, sum(name)]));
  const skipped = counts.numPassingTests === 0;
  return {
    ...parts[0],
    ...counts,
    skipped,
    testResults: parts.flatMap(({ testResults }) => testResults),
  };
}

function resultsOf({ results, failure }: ReportedFile): RunResult[] {
  if (failure) return [{ error: { message: failure, stack: '' } }];
  const all = results.flatMap((file) => readResults(file) as RunResult[]);
  return results.length > 1
    ? [{ outcome: joined(all.flatMap((each) => ('outcome' in each ? each.outcome : []))) }]
    : all;
}

/** Jest only asks whether a reporter has an error, and does not show it. */
async function noteErrors(jest: Jest, reporters: [string, unknown][], errors: Set<string>): Promise<void> {
  type Reporter = { prototype: { getLastError?: () => Error | undefined } };
  for (const [path] of reporters) {
    const { prototype } = await jest('jest-util').requireOrImportModule<Reporter>(path);
    const original = prototype.getLastError;
    if (!original) continue;
    prototype.getLastError = function getLastError(): Error | undefined {
      const error = original.call(this);
      if (error) errors.add(error.message);
      return error;
    };
  }
}

await answerReporters(async ({ suite, files }) => {
  const jest = enterJest(suite.args);
  const byKey = new Map(files.map((file) => [`${file.project ?? ''}\0${file.file}`, file]));
  const errors = new Set<string>();
  await replay(jest, {
    args: honouredArguments(suite.args).args,
    async overrides(read: GlobalConfig) {
      const reporters = (read.reporters ?? []).filter((each) => !draws(each));
      await noteErrors(packagesOf(jest), reporters, errors);
      return {
        reporters,
        json: Boolean(read.json && read.outputFile),
        runTestsByPath: true,
        nonFlagArgs: [...new Set(files.map(({ file }) => file))],
        // Coverage has its own process, and the listing has chosen the files.
        collectCoverage: Boolean(suite.coverage) && wantsCoverage(read) && read.coverageProvider !== 'v8',
        coverageReporters: [],
        coverageThreshold: undefined,

        onlyChanged: false,
        findRelatedTests: false,
        shard: undefined,
        filter: undefined,
        passWithNoTests: true,

        bail: 0,
        forceExit: false,
        notify: false,
        watch: false,
        watchAll: false,
        detectOpenHandles: false,
      };
    },
    resultsOf(path, project) {
      const file = byKey.get(`${project}\0${path}`);
      return file && (() => resultsOf(file));
    },
  });
  return [...errors].join('\n') || undefined;
});
