// Has Node judge its own coverage thresholds. Node has no command for that, so it runs one test file, which
// only moves the data of the run to where Node reads it.
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { answerCoverage, readV8Coverage } from '../coverage/data.ts';
import type { Thresholds } from './coverage.ts';

/** Gorgon's own scripts in a worker or a test's process, wherever a listener has installed them. */
const OWN_SCRIPT = /\/dist\/runners\/node\/\w+\.(?:entry|[\w-]+-\w{8})\.[cm]js$/;

const MOVER = `
  const fs = require('node:fs');
  require('node:v8').stopCoverage();
  for (const name of fs.readdirSync(__dirname).filter((name) => name.endsWith('.json')))
    fs.renameSync(__dirname + '/' + name, process.env.NODE_V8_COVERAGE + '/' + name);`;

await answerCoverage(async ({ suite, data, root }) => {
  const folder = join(process.argv[2] ?? '', 'node');
  mkdirSync(folder);
  for (const [index, one] of data.entries()) {
    const coverage = readV8Coverage(one, root);
    if (!coverage) continue;
    const result = coverage.result.filter(({ url }) => !OWN_SCRIPT.test(url));
    // Node reads only names of this form.
    writeFileSync(
      join(folder, `coverage-${index}-${Date.now()}-0.json`),
      JSON.stringify({ ...coverage, result }),
    );
  }
  const mover = join(folder, 'move.cjs');
  writeFileSync(mover, MOVER);

  const { args } = suite.data as Thresholds;
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['--test', '--test-reporter=tap', ...args, mover],
    {
      env: { ...process.env, NODE_OPTIONS: undefined, NODE_TEST_CONTEXT: undefined },
      encoding: 'utf8',
      maxBuffer: Infinity,
    },
  );
  const table = /^# start of coverage report\n([^]*)^# end of coverage report/m.exec(stdout)?.[1];
  const missed = stdout.match(/(?<=^# Error: ).* coverage does not meet threshold .*/gm)?.join('\n');
  if (table === undefined || (status !== 0 && !missed))
    throw new GorgonError(`Node failed.\n${stdout}${stderr}`);
  process.stdout.write(table.replaceAll(/^# /gm, ''));
  return missed;
});
