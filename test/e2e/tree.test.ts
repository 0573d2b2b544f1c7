import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder, until, userEnv } from '../support/project.ts';
import { describeTree, filesIn, withPrograms } from '../support/tree.ts';

const PACKAGE = { scripts: { test: 'node --test' } };

test('a test on a listener sees the working tree exactly, run after run', async (t) => {
  const seen = tempFolder(t, 'seen');
  const p = project(t, {
    'package.json': PACKAGE,
    'gorgon.json': { files: ['copy.test.js'], job: { sync: { exclude: ['/scratch'] } } },
    '.gitignore': 'data\n',
    '.git/HEAD': '',
    'gorgon_secret.json': {},
    'scratch/notes.txt': '',
    'data/größe [1]\n.bin': randomBytes(3e6),
    'data/same-size.txt': 'one',
    'data/deleted.txt': '',
    'data/run.sh': '',
    'copy.test.js': `
      require('node:test')('copies what it sees, then makes a mess', () => {
        const fs = require('node:fs');
        require('node:child_process').execSync('rm -rf ${seen}; cp -a . ${seen}');
        fs.writeFileSync('${seen}/where', process.cwd());
        fs.writeFileSync('data/left-over.txt', '');
        fs.appendFileSync('data/run.sh', 'spoiled');
      });`,
  });
  const data = (path = '') => join(p.dir, 'data', path);
  fs.mkdirSync(data('empty'));
  fs.chmodSync(data('run.sh'), 0o750);
  fs.symlinkSync('run.sh', data('link'));
  fs.symlinkSync('../../elsewhere', data('outside'));
  fs.utimesSync(data('same-size.txt'), 1000, 1000);
  const pool = cluster(t);
  const box = await pool.listener('box');

  const first = await p.start(pool.flags);
  assertExit(first, 0);
  assert.match(first.output, /data\/outside -> \.\.\/\.\.\/elsewhere/);
  assert.deepEqual(describeTree(join(seen, 'data')), describeTree(data()));
  assert.deepEqual(fs.readdirSync(seen), [
    '.gitignore',
    'copy.test.js',
    'data',
    'gorgon.json',
    'package.json',
    'where',
  ]);
  const workspace = fs.readFileSync(join(seen, 'where'), 'utf8');
  assert.ok(workspace.startsWith(box.workspaceRoot));

  p.write({ 'data/same-size.txt': 'two' });
  fs.utimesSync(data('same-size.txt'), 1000, 1000);
  fs.rmSync(data('deleted.txt'));
  assertExit(await p.start(pool.flags), 0);
  assert.deepEqual(describeTree(join(seen, 'data')), describeTree(data()));
  assert.equal(fs.readFileSync(join(seen, 'where'), 'utf8'), workspace);
});

test('a late listener gets the tree as it was at the start, and may keep none of it', async (t) => {
  const p = project(t, {
    'package.json': PACKAGE,
    'value.js': 'module.exports = 1;',
    'a.test.js': `require('node:test')('one', () => require('node:assert').equal(require('./value.js'), 1));`,
  });
  const pool = cluster(t);
  const served = join(tempFolder(t), 'copied');
  const run = p.begin(pool.flags, {
    env: withPrograms(t, userEnv(t), { rsync: `rsync "$@" && touch ${served}` }),
  });
  await until(() => fs.existsSync(served), 'the snapshot');
  p.write({ 'value.js': 'module.exports = 2;' });
  const box = await pool.listener('box', { config: { keep_workspaces: 0 } });
  assertExit(await run.finished, 0);
  await box.stop();
  assert.deepEqual(
    filesIn(box.workspaceRoot).filter((path) => path.endsWith('.js')),
    [],
  );
});

test("a listener whose disk is full ends the run with exit code 2 and rsync's words", async (t) => {
  const p = project(t, { 'package.json': PACKAGE, 'a.test.js': `require('node:test')('one', () => {});` });
  const pool = cluster(t);
  const rsync = 'echo "rsync: write failed: No space left on device (28)" >&2; exit 11';
  await pool.listener('box', { env: withPrograms(t, userEnv(t), { rsync }) });
  const result = await p.start([...pool.flags, '--wait', '5']);
  assertExit(result, 2);
  assert.match(result.output, /No space left on device[^]*Make room/);
});

test('a build that is older than its source is made again on a listener, and a current one is not', async (t) => {
  const p = project(t, {
    'gorgon.json': { runner: 'command', command: ['sh', '{file}'], files: ['t/*.sh'] },
    Makefile: 'out/answer: answer.txt\n\tmkdir -p out && cp answer.txt $@\n',
    'answer.txt': 'good',
    't/a.sh': 'make -s && grep good out/answer',
  });
  const date = (path, seconds) => fs.utimesSync(join(p.dir, path), seconds, seconds);
  assertExit(await p.run(['make']), 0);
  p.write({ 'answer.txt': 'bad' });
  date('out/answer', 1000.25);
  date('answer.txt', 1000.5);
  const pool = cluster(t);
  await pool.listener('box');
  assertExit(await p.start(pool.flags), 1);
  date('out/answer', 1000.75);
  assertExit(await p.start(pool.flags), 0);
  assertExit(await p.run(['sh', 't/a.sh']), 0);
});

test('a test can ask git and load hand-made packages, and an ignored .env is named once', async (t) => {
  const p = project(t, {
    'package.json': PACKAGE,
    '.gitignore': '.env\n*.key\nnode_modules\n',
    '.env': 'TOKEN=hunter2',
    '.env.test': '',
    'fixture/node_modules/a/index.js': '',
    'a.test.js': `
      const git = (line) => require('node:child_process').execSync('git ' + line, { encoding: 'utf8' });
      require('./fixture/node_modules/a');
      require('node:test')(git('rev-parse HEAD').trim(), () => {});`,
  });
  const commit =
    'git init -q && git add . && git -c user.name=t -c user.email=t@example.com commit -qm first';
  const { stdout: head } = await p.run(['sh', '-c', `${commit} && git rev-parse HEAD`]);
  const pool = cluster(t);
  await pool.listener('box');
  const named = async () => {
    const run = await p.start(pool.flags);
    assertExit(run, 0);
    assert.ok(JSON.stringify(run.file('a.test.js').tests).includes(head.trim()));
    assert.doesNotMatch(run.output, /hunter2/);
    return /Listeners get a copy of (.*), which git ignores.*job\.sync\.exclude.*(\[.*\])/
      .exec(run.output)
      ?.slice(1);
  };
  assert.deepEqual(await named(), ['.env', '["/.env"]']);
  assert.equal(await named(), undefined);
  p.write({
    'config/master.key': '',
    'kept.key': '',
    'gorgon.json': { job: { sync: { exclude: ['/kept.key'] } } },
  });
  assert.deepEqual(await named(), ['config/master.key', '["/config/master.key"]']);
});
