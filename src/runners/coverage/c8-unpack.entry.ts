// Runs under the project's c8, and fills c8's temporary folder with the data of the run.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { answerCoverage, readV8Coverage, type ProcessCoverage } from './data.ts';
import { realign } from './realign.ts';

await answerCoverage(async ({ data, root }) => {
  // c8 reads every process's counts against one source map for each file.
  const maps: NonNullable<ProcessCoverage['source-map-cache']> = {};
  for (const [index, one] of data.entries()) {
    const coverage = readV8Coverage(one, root);
    if (!coverage) continue;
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
