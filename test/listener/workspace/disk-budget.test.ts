import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { DiskBudget } from '../../../src/listener/workspace/disk-budget.ts';
import { leaseWorkspace } from '../../../src/listener/workspace/lease.ts';
import { cluster } from '../../support/cluster.ts';
import { assertExit, onEnd, project, tempFolder, until, userEnv, writeFiles } from '../../support/project.ts';

const MEGABYTE = 1_000_000;

function lastUsed(folder, hoursAgo) {
  const time = new Date(Date.now() - hoursAgo * 3_600_000);
  fs.utimesSync(folder, time, time);
}

test('the longest unused workspaces and logs go until the rest fits, but never a leased one', async (t) => {
  const [root, logRoot] = [tempFolder(t), tempFolder(t)];
  const containers = {};
  for (const [projectKey, hoursAgo] of Object.entries({ lent: 9, old: 8, recent: 2 })) {
    const { folder, release } = await leaseWorkspace({ root, projectKey, keep: 1 });
    writeFiles(folder, { heavy: randomBytes(MEGABYTE) });
    if (projectKey !== 'lent') await release();
    lastUsed((containers[projectKey] = dirname(folder)), hoursAgo);
  }
  for (const [job, hoursAgo] of Object.entries({ runningJob: 10, oldJob: 7, recentJob: 1 })) {
    writeFiles(logRoot, { [`${job}/worker.log`]: randomBytes(MEGABYTE) });
    lastUsed((containers[job] = join(logRoot, job)), hoursAgo);
  }

  const removed = [];
  const over = new AbortController();
  onEnd(t, () => over.abort());
  const logger = { info: ({ folder }) => removed.push(folder) };
  const options = { root, logRoot, keep: 1, env: userEnv(t), logger, signal: over.signal };
  const budget = new DiskBudget({ ...options, budgetBytes: 2.5 * MEGABYTE });
  budget.jobStarted('runningJob');

  await until(() => removed.length >= 2, 'two removals');
  assert.deepEqual(removed, [containers.old, containers.oldJob]);
  const left = Object.keys(containers).filter((name) => fs.existsSync(containers[name]));
  assert.deepEqual(left, ['lent', 'recent', 'runningJob', 'recentJob']);
  assert.ok(budget.usedBytes >= 2 * MEGABYTE && budget.usedBytes <= 2.5 * MEGABYTE);
});

test('a project larger than the budget runs, and is then removed with a warning', async (t) => {
  const pool = cluster(t);
  const box = await pool.listener('box', { config: { disk_budget_gb: 0.0005 } });
  const app = project(t, {
    'gorgon.json': { command: ['sh', '{file}'], files: ['a.sh'] },
    'a.sh': 'test -s heavy',
    heavy: randomBytes(MEGABYTE),
  });
  assertExit(await app.start(pool.flags), 0);
  await box.printed(/it alone is over.*\n/);
  const { folder } = box.log().find(({ msg }) => msg.includes('disk_budget_gb'));
  assert.ok(folder.startsWith(box.workspaceRoot));
  assert.equal(fs.existsSync(folder), false);
});
