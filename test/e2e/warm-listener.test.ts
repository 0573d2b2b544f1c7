// Random edits between jobs. A listener that has served all earlier jobs must see what a fresh one sees.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { cluster } from '../support/cluster.ts';
import { packageManagerEnv } from '../support/install.ts';
import { assertExit, project, tempFolder } from '../support/project.ts';
import { seedsOf } from '../support/seeds.ts';

const COMMIT = 'git add -A && git -c user.name=t -c user.email=t@example.com commit -q --allow-empty -m';
const PACK = `v=$(ls tool-*.tgz 2>/dev/null | wc -l); tar czf tool-$v.tgz package
  sed -i "s/file:tool[^\\"]*/file:tool-$v.tgz/" package.json`;

const FILES = {
  'package.json': {
    scripts: {
      test: 'node --test a.test.js',
      postinstall: 'sh generate.sh',
      prepare: 'cat src/* > bundle.txt',
    },
    dependencies: { tool: 'file:tool' },
  },
  '.gitignore': 'out\nbundle.txt\n*.tgz\nnode_modules\n',
  'package/package.json': { name: 'tool', version: '1.0.0' },
  'package/index.js': '0',
  'generate.sh': 'for to in generated node_modules/.client; do mkdir -p $to; cp schema/* $to; done',
  Makefile: 'all: out/a $(CACHE)/b\nout/a: src/a\n\tmkdir -p out; cp $< $@\n$(CACHE)/b: src/b\n\tcp $< $@\n',
  'schema/a': '0',
  'src/a': '0',
  'src/b': '0',
  'mess.sh': '',
  // It names itself for all that it sees, and then leaves a mess.
  'a.test.js': `
    const sh = (line) => require('node:child_process').execSync(line, { encoding: 'utf8' });
    const seen = sh(\`make -s; cat $CACHE/b; git rev-parse HEAD --abbrev-ref HEAD; git status --short
      find . -name .git -prune -o -type l -printf '%p -> %l\\\\n' -o -type f -printf '%p %m ' -exec md5sum {} ';' | sort\`);
    require('node:test')(seen, () => sh('sh mess.sh; true'));`,
};

/** Shell lines, in which $1 is the step's number and $2 one of a few names. */
const EDITS = [
  'echo $1 > src/$2',
  'echo $1 > src/a; touch -d 2001-01-01 src/a',
  'cp -p src/b old; echo $1 > src/b; touch -r old src/b; rm old',
  'rm -f src/c',
  'echo $1 > schema/$2',
  'rm -f schema/b schema/c',
  'mkdir -p out; echo built here $1 > out/a',
  'rm -rf out bundle.txt',
  'echo bundled here $1 > bundle.txt',
  `echo $1 > package/$2.js; ${PACK}`,
  `rm -f package/a.js package/b.js; ${PACK}`,
  'rm -rf link; ln -s src/$2 link',
  'rm -rf link; mkdir link; echo $1 > link/$2',
  'chmod 755 src/a',
  `${COMMIT} $1`,
  `${COMMIT} $1; git checkout -q $2 || git checkout -qb $2 HEAD~`,
  ...[
    '',
    'echo mess > node_modules/tool/index.js',
    'rm node_modules/tool/index.js',
    'touch node_modules/tool/extra.js node_modules/extra.js generated/extra',
    'echo mess | tee generated/a node_modules/.client/a',
    'echo mess > schema/a; rm src/c; git checkout -qb mess',
  ].map((mess) => `echo '${mess}' > mess.sh`),
];

const STEPS = 8;

for (const seed of seedsOf(1)) {
  test(`after each random edit of seed ${seed}, a warm listener sees what a fresh one does`, async (t) => {
    const p = project(t, FILES);
    assertExit(await p.run(['sh', '-ec', `${PACK}; git init -q; ${COMMIT} first`]), 0);
    const [warm, fresh] = [cluster(t), cluster(t)];
    const [warmCache, freshCache] = [tempFolder(t, 'cache'), tempFolder(t, 'cache')];
    await Promise.all([
      warm.listener('warm', { env: { ...packageManagerEnv(t), CACHE: warmCache } }),
      fresh.listener('fresh', {
        env: { ...packageManagerEnv(t), CACHE: freshCache },
        config: { keep_workspaces: 0 },
      }),
    ]);
    const seenBy = async ({ flags }) => {
      const run = await p.start(flags);
      assertExit(run, 0);
      return run.file('a.test.js').tests;
    };

    const edit = fc.tuple(fc.constantFrom(...EDITS), fc.constantFrom('a', 'b', 'c'));
    const steps = fc.sample(fc.array(edit, { minLength: 1, maxLength: 4 }), {
      seed,
      numRuns: STEPS,
      unbiased: true,
    });
    const different = new Set();
    for (const [step, edits] of steps.entries()) {
      for (const [line, name] of edits)
        assertExit(await p.run(['sh', '-ec', line, 'sh', `${step + 1}`, name]), 0);
      fs.rmSync(join(freshCache, 'b'), { force: true });
      const [[{ name: seen }], [{ name: right }]] = [await seenBy(warm), await seenBy(fresh)];
      assert.deepEqual(seen.split('\n'), right.split('\n'));
      assert.match(seen, /node_modules\/\.client\/a/);
      different.add(seen);
    }
    assert.ok(different.size > STEPS / 2);
  });
}
