// Gives the run's data to Jest's own coverage reporter, which adds untested files and judges thresholds.
import { writeFileSync } from 'node:fs';
import type { CoverageData } from '../coverage/coverage.ts';
import { answerCoverage, readCoverage } from '../coverage/data.ts';
import { lineLengths, realign } from '../coverage/realign.ts';
import { enterJest } from './api.ts';
import type { JestCoverage, PortableCoverage, Transformed } from './coverage.ts';
import { packagesOf } from './internals.ts';
import { projectNames, type SuiteData } from './suite-data.ts';

/** Jest reads all counts of a file against the first of its transforms, so only that one is kept. */
function fromPortable(
  { coverage, v8Coverage }: PortableCoverage,
  from: CoverageData,
  transforms: Map<string, { transformed: Transformed; lines: number[] }>,
): JestCoverage {
  const scripts = v8Coverage?.map(({ result, codeTransformResult, sourceMap, lines = [] }) => {
    if (!codeTransformResult) return { result };
    let first = transforms.get(result.url);
    if (!first) {
      const sourceMapPath = sourceMap && `${from.file}.${transforms.size}.map`;
      if (sourceMapPath) writeFileSync(sourceMapPath, sourceMap);
      first = {
        transformed: { ...codeTransformResult, sourceMapPath },
        lines: lineLengths(codeTransformResult.code),
      };
      transforms.set(result.url, first);
    }
    // Where two projects compile one file in two ways, nothing moves, as in Jest.
    realign(result, lines, first.lines, codeTransformResult.wrapperLength ?? 0);
    return { result, codeTransformResult: first.transformed };
  });
  return { coverage, v8Coverage: scripts };
}

await answerCoverage(async ({ suite, root, data, whole }) => {
  const { argv, projects } = suite.data as SuiteData & { mode: 'warm' };
  const jest = packagesOf(enterJest(suite.args));
  const { globalConfig, configs } = await jest('jest-config').readConfigs(
    { ...argv, coverage: true, collectCoverage: true },
    argv.projects?.length ? argv.projects : [process.cwd()],
  );
  const names = projectNames(configs);
  const options = { console, maxWorkers: 1, watchman: globalConfig.watchman };
  const contexts = await Promise.all(
    configs
      .filter((config) => projects.includes(names.get(config) ?? ''))
      .map((config) => jest('jest-runtime').default.createContext(config, options)),
  );

  const { CoverageReporter } = jest('@jest/reporters');
  const coverageThreshold = whole ? globalConfig.coverageThreshold : undefined;
  const reporter = new CoverageReporter({ ...globalConfig, coverageThreshold }, {});
  // The reporter logs only the missed thresholds, and the run's summary shows those.
  reporter.log = (): void => {};
  const transforms: Parameters<typeof fromPortable>[2] = new Map();
  for (const one of data) {
    for (const coverage of readCoverage(one, root) as PortableCoverage[])
      reporter.onTestResult(undefined, fromPortable(coverage, one, transforms));
  }
  await reporter.onRunComplete(new Set(contexts), {});
  return reporter.getLastError()?.message;
});
