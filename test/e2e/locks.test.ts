import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, signal, tempFolder, until } from '../support/project.ts';

const SHELL = { command: ['sh', '{file}'], files: '**/*.sh', job: { install: false } };
const filesOf = (names, text) => Object.fromEntries(names.map((name) => [`${name}.sh`, text]));
const DB = ['db/a', 'db/b', 'db/c', 'db/d'];
/** It fails if another file has the same folder. */
const holding = (folder, meanwhile) => `set -e; mkdir ${folder}; ${meanwhile}; rmdir ${folder}`;
const awaiting = (path) => `until [ -e ${path} ]; do sleep 0.02; done`;

test('files with a lock take turns, without using up their timeout, while others run beside them', async (t) => {
  const marks = tempFolder(t);
  const p = project(t, {
    ...filesOf(DB, holding(`${marks}/db`, `${awaiting(`${marks}/free`)}; sleep 1`)),
    'free.sh': `${awaiting(`${marks}/db`)}; touch ${marks}/free`,
    'gorgon.json': { ...SHELL, locks: { db: { files: ['db/**'] } } },
  });
  assertExit(await p.start(['--workers', '2', '--timeout', '3.5']), 0);
});

test('a lock is one listener’s own, or with scope "cluster" shared by all', async (t) => {
  const marks = tempFolder(t);
  const pool = cluster(t);
  await pool.listeners(['box-1', 'box-2'], { slots: 2 });
  const bothBegan = `touch ${marks}/on-$GORGON_LISTENER; ${awaiting(`${marks}/on-box-1`)}; ${awaiting(`${marks}/on-box-2`)}`;
  const p = project(t, {
    ...filesOf(DB, holding(`${marks}/$GORGON_LISTENER`, `${bothBegan}; sleep 0.2`)),
    ...filesOf(['api/a', 'api/b', 'api/c', 'api/d'], holding(`${marks}/api`, 'sleep 0.2')),
    'gorgon.json': { ...SHELL, locks: { db: { files: 'db' }, api: { files: ['api/*'], scope: 'cluster' } } },
  });
  assertExit(await p.start([...pool.flags, '--timeout', '60']), 0);
});

test('a listener that dies with a lock frees it', async (t) => {
  const marks = tempFolder(t);
  const pool = cluster(t);
  const [first, second] = await pool.listeners(['box-1', 'box-2']);
  const text = `if mkdir ${marks}/once; then echo $GORGON_LISTENER > ${marks}/holder; sleep 600; fi`;
  const locks = { db: { files: ['db/**'], scope: 'cluster' } };
  const run = project(t, { ...filesOf(DB, text), 'gorgon.json': { ...SHELL, locks } }).begin(pool.flags);
  const mark = join(marks, 'holder');
  const name = await until(() => fs.existsSync(mark) && fs.readFileSync(mark, 'utf8').trim(), 'a holder');
  signal((name === 'box-1' ? first : second).pid, 'SIGKILL');

  const ended = await run.finished;
  assertExit(ended, 0);
  assert.equal(ended.report.totals.files.passed, 4);
});

test('a lock that matches nothing gets a warning, and a bad one an error', async (t) => {
  const p = project(t, { 'a.sh': '', 'gorgon.json': { ...SHELL, locks: { db: { files: ['bd/**'] } } } });
  assert.match((await p.start()).output, /Nothing matches bd\/\*\*, of the lock "db"/);

  p.write({ 'gorgon.json': { ...SHELL, locks: { db: { files: ['a.sh'], scope: 'box' } } } });
  const refused = await p.start();
  assertExit(refused, 3);
  assert.match(refused.output, /locks\.db\.scope/);
});
