import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertExit, project, tempFolder, until } from '../support/project.ts';
import { junitCases } from '../reporters/support.ts';
import { originatorFirst, pipelineOf } from './pipeline.ts';

/** A Mocha test that waits until two nodes have reached it. */
function meets(t, name, place = tempFolder(t, 'meeting')) {
  const folder = JSON.stringify(place);
  return `it('${name}', async function () {
    this.timeout(0);
    const fs = require('fs');
    fs.writeFileSync(${folder} + '/' + process.env.GORGON_LISTENER, '');
    while (fs.readdirSync(${folder}).length < 2) await new Promise((go) => setTimeout(go, 20));
  });`;
}

test("nodes share each call of a script, and the originator's coverage and reports give all of them the verdict", async (t) => {
  const [unit, other] = [meets(t, 'unit'), meets(t, 'other')];
  const source = project(t, {
    'package.json': {
      scripts: {
        pretest: 'cp lib.txt lib.js',
        test: 'c8 --all --include=lib.js --100 mocha unit && mocha other -R xunit -O output=out.xml && test -s out.xml',
      },
    },
    'lib.txt': 'exports.a = () => 1;\nexports.b = () => 2;\n',
    'unit/a.js': `${unit} it('a', () => require('../lib.js').a());`,
    'unit/b.js': `${unit} it('b', () => require('../lib.js').b());`,
    'other/c.js': other,
    'other/d.js': other,
  });
  const ends = await pipelineOf(t, source, { framework: 'mocha-12' }).together(['one', 'two']);
  const [originator, follower] = originatorFirst(ends);
  for (const end of ends) {
    assertExit(end, 0);
    assert.deepEqual([end.report.totals.files.passed, end.report.totals.tests.passed], [4, 6]);
  }
  assert.match(originator.output, /lib\.js +\| +100 \| +100 \| +100/);
  assert.equal(junitCases(originator.app.read('out.xml')).length, 2);
  assert.match(follower.output, /the test script failed here, without those, and passed on/);
});

test('a node that takes over between two calls starts its script again', async (t) => {
  const marks = tempFolder(t, 'marks');
  const waits = `touch ${marks}/$RUNNER_NAME; until [ -e ${marks}/go ]; do sleep 0.1; done`;
  const source = project(t, {
    'package.json': { scripts: { test: `node --test a.js && { ${waits}; } && node --test b.js` } },
    'a.js': `require('node:test').test('a', () => {});`,
    'b.js': `require('node:test').test('b', () => {});`,
  });
  const run = pipelineOf(t, source);
  const doomed = run.node('doomed');
  await until(() => fs.existsSync(join(marks, 'doomed')), 'its first call');
  const heir = run.node('heir');
  await until(() => fs.existsSync(join(marks, 'heir')), 'its first call');
  doomed.child.kill('SIGKILL');
  await doomed.exited;
  fs.writeFileSync(join(marks, 'go'), '');

  const end = await heir.finished;
  assertExit(end, 0);
  assert.deepEqual(
    end.report.files.map(({ path, attempts }) => `${path} ${attempts[0].listener}`),
    ['a.js heir', 'b.js heir'],
  );
});

test("any node's .gorgon folder gives the next pipeline its result cache", async (t) => {
  const place = tempFolder(t, 'meeting');
  const meeting = meets(t, 'meets', place);
  const source = project(t, {
    'gorgon.json': { runner: 'mocha', cache: { ignore: [place] } },
    'test/a.js': meeting,
    'test/b.js': meeting,
  });
  const [, follower] = originatorFirst(
    await pipelineOf(t, source, { framework: 'mocha-12' }).together(['one', 'two']),
  );

  const next = pipelineOf(t, source, { framework: 'mocha-12' });
  const app = next.checkout();
  fs.cpSync(join(follower.app.dir, '.gorgon'), join(app.dir, '.gorgon'), { recursive: true });
  const end = await next.node('three', { app }).finished;
  assertExit(end, 0);
  assert.equal(end.report.totals.files.cached, 2, end.output);
});
