// Runs under the project's c8, and fills c8's temporary folder with the data of the run.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { answerCoverage, readCoverage } from './child.ts';
import type { CoverageData } from './coverage.ts';
import { realign, type ScriptCoverage } from './realign.ts';

interface ProcessCoverage {
  result: ScriptCoverage[];
  'source-map-cache'?: Record<string, { lineLengths?: number[] }>;
}

function read(data: CoverageData, root: string): ProcessCoverage | undefined {
  try {
    return readCoverage(data, root) as ProcessCoverage;
  } catch (error) {
    // A test's child process was killed as it wrote. c8 passes over such a file too.
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

await answerCoverage(async ({ data, root }) => {
  // c8 reads every process's counts against one source map for each file.
  const maps: NonNullable<ProcessCoverage['source-map-cache']> = {};
  for (const [index, one] of data.entries()) {
    const coverage = read(one, root);
    if (!Array.isArray(coverage?.result)) continue;
    const result = coverage.result.filter(({ url }) => !url.startsWith('node:'));
    const own = coverage['source-map-cache'] ?? {};
    for (const [url, map] of Object.entries(own)) {
      const first = (maps[url] ??= map);
      own[url] = first;
      for (const script of result.filter((candidate) => candidate.url === url))
        realign(script, map.lineLengths ?? [], first.lineLengths ?? [], 0);
    }
    const file = join(process.env.NODE_V8_COVERAGE ?? '', `coverage-gorgon-${index}.json`);
    writeFileSync(file, JSON.stringify({ ...coverage, result }));
  }
  return undefined;
});
