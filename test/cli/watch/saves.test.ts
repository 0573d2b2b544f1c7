import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { Saves } from '../../../src/cli/watch/saves.ts';
import { tempFolder, writeFiles } from '../../support/project.ts';

function repository(t) {
  const top = tempFolder(t);
  const tracked = { 'src/report/a.js': '', 'src/version.js': '', 'data.csv': '', 'a.test.js': '' };
  writeFiles(top, { '.gitignore': 'dist\n.env\nlocal.yml\n', ...tracked, 'dist/a.js': '', '.env': '' });
  execFileSync('sh', ['-c', 'git init -q && git add .'], { cwd: top, stdio: 'ignore' });
  return new Saves(top);
}

/** One run in which this changes: `cancel`, `again` for one more run, `told` or `quiet`. */
function run(saves, change, { inBuild = false } = {}) {
  if (inBuild) saves.onEvent({ type: 'command' });
  const isStale = change !== undefined && saves.duringRun({ kind: 'changed', ...change });
  saves.onEvent({ type: 'planned' });
  const { changed, ignored } = saves.endRun(!isStale);
  if (isStale) return 'cancel';
  return changed.length > 0 ? 'again' : ignored.length > 0 ? 'told' : 'quiet';
}

const runs = (count, each) => Array.from({ length: count }, (_, turn) => each(turn)).join(' ');

test('whatever a run writes each time, the runs come to an end', (t) => {
  const each = (change, options) => {
    const fresh = repository(t);
    return runs(4, (turn) => run(fresh, change(turn), options));
  };

  assert.equal(
    each(() => ({ path: 'dist/a.js' })),
    'again quiet quiet quiet',
  );
  assert.equal(
    each((turn) => ({ path: `x/__snapshots__/${turn}.snap` })),
    'again quiet quiet quiet',
  );
  assert.equal(
    each((turn) => ({ path: `shots/${turn}.png`, kind: 'added' })),
    'again again told quiet',
  );
  assert.equal(
    each(() => ({ path: 'src/version.js' }), { inBuild: true }),
    'again told quiet quiet',
  );
  assert.equal(
    each(() => ({ path: 'data.csv' })),
    'cancel cancel again told',
  );
  const saves = repository(t);
  saves.betweenRuns({ path: 'a.test.js', kind: 'changed' });
  assert.match(
    runs(10, () => run(saves, { path: 'a.test.js' })),
    /^(cancel ){8}again told$/,
  );
});

test('saves during runs that have a quiet run between them are never taken for output', (t) => {
  const saves = repository(t);
  const spaced = (change) => runs(5, (turn) => (run(saves), run(saves, change(turn))));

  assert.match(
    spaced(() => ({ path: 'src/report/a.js' })),
    /^(cancel ?){5}$/,
  );
  assert.match(
    spaced(() => ({ path: '.env' })),
    /^(cancel ?){5}$/,
  );
  assert.match(
    spaced((turn) => ({ path: `src/new${turn}.js`, kind: 'added' })),
    /^(again ?){5}$/,
  );
});

test('a file that was taken for output counts again once it is saved between runs', (t) => {
  const saves = repository(t);
  assert.equal(
    runs(3, () => run(saves, { path: 'local.yml' })),
    'again again told',
  );
  saves.betweenRuns({ path: 'local.yml', kind: 'changed' });
  assert.equal(run(saves, { path: 'local.yml' }), 'again');
});

test('neither a temporary file nor a new inline snapshot cancels its run', (t) => {
  const saves = repository(t);
  assert.equal(saves.duringRun({ path: 'scratch.js', kind: 'added' }), false);
  assert.equal(run(saves, { path: 'scratch.js', kind: 'removed' }), 'quiet');
  assert.equal(run(saves, { path: 'a.test.js', awaitedSnapshot: true }), 'again');
});
