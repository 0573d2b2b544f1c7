import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { project, tempFolder, until } from '../support/project.ts';

/**
 * A project of shell scripts. Each notes that it has started, then runs its text, in which `hold`
 * waits for the test to call `release`, and `$MARKS` is a folder that the test can see.
 */
export function gatedProject(t, scripts, config = {}) {
  const marks = tempFolder(t, 'marks');
  const prelude = `hold() { while [ ! -e "$MARKS/released" ]; do sleep 0.2; done; }
echo "$(basename "$0" .sh) $GORGON_LISTENER $$" >> "$MARKS/starts"`;
  const files = Object.entries(scripts).map(([name, text]) => [`${name}.sh`, `${prelude}\n${text}\n`]);
  const gorgon = {
    runner: 'command',
    command: ['sh', '{file}'],
    files: ['*.sh'],
    env: { MARKS: marks },
    ...config,
  };
  const p = project(t, { ...Object.fromEntries(files), 'gorgon.json': gorgon });

  const starts = () => {
    const text = fs.existsSync(join(marks, 'starts')) ? fs.readFileSync(join(marks, 'starts'), 'utf8') : '';
    const rows = text
      .split('\n')
      .slice(0, -1)
      .map((line) => line.split(' '));
    return rows.map(([name, listener, pid]) => ({ name, listener, pid: Number(pid) }));
  };
  return {
    ...p,
    marks,
    starts,
    started: (count) => until(() => starts().length >= count && starts(), `${count} files to start`),
    release: () => fs.writeFileSync(join(marks, 'released'), ''),
  };
}

export const holding = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, 'hold']));

/** Exit 0, with each file's one test counted once. */
export function assertAllPassed(run, count) {
  assert.equal(run.exitCode, 0, run.output);
  assert.deepEqual([run.report.totals.files.passed, run.report.totals.tests.passed], [count, count]);
}

export const occurrences = (text, part) => text.split(part).length - 1;
