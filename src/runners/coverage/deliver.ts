// Fills the temporary folder of c8 or nyc with the data of a run, as if the tests had written it on this
// machine.
import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Measured } from '../../protocol/job.ts';
import type { CoverageData } from './coverage.ts';
import { readUnlessCutOff, readV8Coverage, type ProcessCoverage } from './data.ts';
import { realign } from './realign.ts';

type SourceMaps = NonNullable<ProcessCoverage['source-map-cache']>;

const PREFIX = 'coverage-gorgon-';

export async function deliver({ tool, folder }: Measured, data: CoverageData[], root: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  const maps = tool === 'c8' ? await earlierMaps(folder) : {};
  for (const one of data) {
    const coverage = tool === 'c8' ? aligned(readV8Coverage(one, root), maps) : readUnlessCutOff(one, root);
    if (coverage) await writeFile(join(folder, `${PREFIX}${randomUUID()}.json`), JSON.stringify(coverage));
  }
}

/** c8 reads every process's counts against one source map for each file. `maps` holds the first of each. */
function aligned(coverage: ProcessCoverage | undefined, maps: SourceMaps): ProcessCoverage | undefined {
  if (!coverage) return undefined;
  const result = coverage.result.filter(({ url }) => !url.startsWith('node:'));
  const own = coverage['source-map-cache'] ?? {};
  for (const [url, map] of Object.entries(own)) {
    const first = (maps[url] ??= map);
    own[url] = first;
    for (const script of result.filter((candidate) => candidate.url === url))
      realign(script, map.lineLengths ?? [], first.lineLengths ?? [], 0);
  }
  return { ...coverage, result };
}

/** Those of earlier calls, whose data c8 has kept. */
async function earlierMaps(folder: string): Promise<SourceMaps> {
  const maps: SourceMaps = {};
  for (const name of (await readdir(folder)).filter((each) => each.startsWith(PREFIX))) {
    try {
      const coverage = JSON.parse(await readFile(join(folder, name), 'utf8')) as ProcessCoverage;
      Object.assign(maps, coverage['source-map-cache']);
    } catch {
      // Another call is writing or removing it.
    }
  }
  return maps;
}
