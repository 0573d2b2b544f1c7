import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { tempFolder } from '../support/project.ts';
import { describeTree, filesIn, syncedProject } from '../support/tree.ts';

const IDENTITY = Object.fromEntries(
  ['AUTHOR', 'COMMITTER'].flatMap((role) => [
    [`GIT_${role}_NAME`, 't'],
    [`GIT_${role}_EMAIL`, 't@example.com'],
  ]),
);
const QUESTIONS = [
  'git rev-parse HEAD',
  'git rev-parse --abbrev-ref HEAD',
  'git log -1 --format="%h %s %an %ct"',
  'git ls-files',
  'git status --short .',
  'git describe --tags --always',
];

function checkout(t, setUp) {
  const p = syncedProject(t, { 'a.js': 'a', 'lib/deep/b.js': 'b', 'lib/c.js': 'c', 'old.txt': 'old secret' });
  const sh = (line, cwd = p.root) =>
    execFileSync('sh', ['-ec', line], {
      cwd,
      env: { ...p.env, ...IDENTITY },
      encoding: 'utf8',
      stdio: 'pipe',
    });
  sh(setUp);
  const assertSameAnswers = async (options = {}, questions = QUESTIONS) => {
    await p.sync(options);
    for (const question of questions)
      assert.equal(sh(question, p.workspace), sh(question, options.root), question);
  };
  return { ...p, sh, assertSameAnswers };
}

const TWO_COMMITS = 'git add .; git commit -qm first; git rm -q old.txt; git commit -qm second';

test('git answers for the commit, the branch and the tracked files as they change', async (t) => {
  const p = checkout(t, 'git init -q -b main; git add a.js');
  await p.assertSameAnswers({}, ['git symbolic-ref HEAD', 'git ls-files', 'git status --short']);
  for (const line of [
    TWO_COMMITS,
    'git checkout -qb feature/größe; git tag -am one v1',
    'echo edit >> a.js; echo new | tee untracked > staged; git add staged',
    'git commit -qam third; git tag v2; git update-index --split-index --untracked-cache',
    'git checkout -q --detach HEAD~',
  ]) {
    p.sh(line);
    await p.assertSameAnswers();
  }
  p.sh('git diff --quiet HEAD', p.workspace);
});

test('no history, file content, remote, credential or hook travels', async (t) => {
  const p = checkout(
    t,
    `git init -q; ${TWO_COMMITS}; git remote add origin https://me:token@example.com/x
    git config http.extraHeader 'Authorization: token'; echo token > .git/hooks/pre-commit; git branch token`,
  );
  await p.assertSameAnswers();
  const types = p.sh('git cat-file --batch-all-objects --batch-check="%(objecttype)"', p.workspace);
  assert.deepEqual(types.trim().split('\n').toSorted(), ['commit', 'tree', 'tree', 'tree']);
  for (const path of filesIn(join(p.workspace, '.git')))
    assert.doesNotMatch(fs.readFileSync(join(p.workspace, '.git', path), 'latin1'), /token|example\.com\/x/);
  assert.equal(p.sh('git log --format=%s', p.workspace), 'second\n');

  await p.sync({ include: ['/.git'] });
  assert.equal(p.sh('git log --format=%s', p.workspace), 'second\nfirst\n');
});

test('a link whose mtime is not the one in the index counts as changed only if it is', async (t) => {
  const p = checkout(t, `git init -q; ln -s c.js lib/same; ln -s c.js lib/other; ${TWO_COMMITS}`);
  p.sh('touch -h -d 2001-01-01 lib/same; ln -sf d.js lib/other');
  for (const root of [p.root, join(p.root, 'lib')]) {
    await p.sync({ root });
    assert.match(p.sh('git status --short', p.workspace), /^ M (lib\/)?other\n$/);
  }
});

test('an edit that keeps the size and the mtime is still an edit to git', async (t) => {
  const backdate = 'touch -d 2001-01-01 a.js lib/c.js';
  const p = checkout(t, `git init -q; ${backdate}; ${TWO_COMMITS}`);
  await p.sync();
  // A new inode, since git may compare ctimes in whole seconds.
  p.sh(`printf x > new; mv new a.js; ${backdate}`);
  await p.sync();
  assert.equal(p.sh('git status --short', p.workspace), ' M a.js\n');
});

test('a hook installer finds the folders of a new repository, and the next sync undoes its work', async (t) => {
  const p = checkout(t, `git init -q; ${TWO_COMMITS}`);
  await p.sync();
  const before = filesIn(join(p.workspace, '.git'));
  p.sh('cp a.js .git/hooks/pre-commit; echo out >> .git/info/exclude', p.workspace);
  await p.sync();
  assert.deepEqual(filesIn(join(p.workspace, '.git')), before);
});

test('a folder of a checkout, a linked work tree and SHA-256 names are answered for', async (t) => {
  const linked = join(tempFolder(t), 'linked');
  const p = checkout(
    t,
    `git init -q --object-format=sha256; ${TWO_COMMITS}; git worktree add -qb other ${linked}`,
  );
  p.sh('echo edit >> lib/c.js');
  await p.assertSameAnswers({ root: join(p.root, 'lib') });
  await p.assertSameAnswers({ root: linked });
});

test("under a git hook's variables, the user's repository is left as it was", async (t) => {
  const p = checkout(t, `git init -q; ${TWO_COMMITS}; git update-index --split-index`);
  const dotGit = join(p.root, '.git');
  const before = describeTree(dotGit);
  const env = { ...p.env, GIT_DIR: dotGit, GIT_WORK_TREE: p.root, GIT_INDEX_FILE: join(dotGit, 'index') };
  for (const root of [p.root, join(p.root, 'lib')]) await p.sync({ root, env });
  assert.deepEqual(describeTree(dotGit), before);
  assert.equal(p.sh('git ls-files', p.workspace), 'c.js\ndeep/b.js\n');
});
