// What it costs to find that nothing has changed in a large project.
import assert from 'node:assert/strict';
import { assertExit, project, tempFolder } from '../../test/support/project.ts';
import { ratioRow, sideBySide } from '../figures.js';
import { manyFiles, memoryRow, peakMeter, timing } from './common.js';

const TEST_FILES = 10_000;
const MODULES_EACH = 4;
const SOURCE = 'exports.line = "of a source file";\n'.repeat(100);

export async function measure(t, { rounds }) {
  const tests = Object.keys(manyFiles(TEST_FILES, (stem) => stem)).map((stem) => [
    `test/${stem}.js`,
    `it('loads', () => { for (let n = 0; n < ${MODULES_EACH}; n++) require('../../src/${stem}-' + n); });`,
  ]);
  const modules = Array.from({ length: MODULES_EACH }, (_, n) =>
    manyFiles(TEST_FILES, (stem) => `src/${stem}-${n}.js`, SOURCE),
  );
  // With a process for each file, the recording alone would take many minutes.
  const config = { runner: 'mocha', args: ['--recursive'] };
  const files = Object.assign({ 'gorgon.json': config }, Object.fromEntries(tests), ...modules);
  const p = project(t, files, { framework: 'mocha-12' });
  const copy = tempFolder(t);
  const start = ['start', '--cache', '--workers', '2'];
  assertExit(await p.gorgon(start), 0);

  const meter = peakMeter();
  const sides = {
    listing: timing(() => p.gorgon(['start', '--list'])),
    rsync: timing(() => p.run(['rsync', '-a', '--checksum', '--delete', '--exclude=.gorgon', './', copy])),
    cached: timing(async () => {
      const result = await meter.watch(p.spawnGorgon(start));
      assert.match(result.stdout, /10,?000 of 10,?000 files cached/);
      return result;
    }),
  };
  await sideBySide(1, sides);
  const { listing, rsync, cached } = await sideBySide(2 * rounds + 1, sides);
  return [
    ratioRow(
      'checking 10,000 test files in a tree of 50,000, beyond the listing',
      cached - listing,
      ['local `rsync --checksum`', rsync],
      3,
    ),
    memoryRow("that originator's peak memory", meter.peakMb, 500),
  ];
}
