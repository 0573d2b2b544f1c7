import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder, until } from '../support/project.ts';

/** Its listing waits for the file `open` in `marks`. Each worker and each test leaves a line there. */
function gatedListing(t) {
  const marks = tempFolder(t);
  const note = (text) => `require('node:fs').appendFileSync('${marks}/log', ${text} + '\\n');`;
  const mocharc = (options) => ({
    '.mocharc.cjs': `
      if (process.env.GORGON_WORKER_ID) ${note(`'worker'`)}
      else while (!require('node:fs').existsSync('${marks}/open')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      module.exports = ${options};`,
  });
  const testFile = (name) => ({
    [`test/${name}.js`]: `it('${name}', () => { ${note(`'${name} ' + typeof gc`)} });`,
  });
  const config = { runner: 'mocha', job: { install: false } };
  const p = project(
    t,
    { 'gorgon.json': config, ...mocharc('{}'), ...testFile('a') },
    { framework: 'mocha-11' },
  );
  const log = () => fs.readFileSync(join(marks, 'log'), 'utf8').split('\n').slice(0, -1);
  const open = () => fs.writeFileSync(join(marks, 'open'), '');

  /** Lets the listing end only after a worker has started. */
  async function startAhead(args) {
    fs.rmSync(join(marks, 'open'));
    fs.writeFileSync(join(marks, 'log'), '');
    const run = p.begin(args);
    await until(() => log().length > 0, 'a worker');
    assert.deepEqual(log(), ['worker']);
    open();
    return run.finished;
  }
  open();
  return { ...p, mocharc, testFile, note, log, startAhead };
}

for (const where of ['here', 'on a listener']) {
  test(`${where}, a worker starts during the listing, and only the fresh listing says what runs and how`, async (t) => {
    const pool = cluster(t);
    if (where !== 'here') await pool.listener('box');
    const args = where === 'here' ? ['--workers', '1'] : pool.flags;
    const p = gatedListing(t);
    assertExit(await p.start(args), 0);

    assertExit(await p.startAhead(args), 0);
    assert.deepEqual(p.log(), ['worker', 'a undefined']);

    p.write({ ...p.testFile('b'), ...p.mocharc(`{ ignore: 'test/a.js' }`) });
    p.write({ 'test/a.js': p.note(`'the ignored file loaded'`) });
    assertExit(await p.startAhead(args), 0);
    assert.deepEqual(p.log(), ['worker', 'worker', 'b undefined']);

    p.write(p.mocharc(`(() => { throw new Error('a bad config'); })()`));
    const broken = await p.startAhead(args);
    assertExit(broken, 3);
    assert.match(broken.stderr, /could not list its test files[^]*a bad config/);

    p.write(p.mocharc(`{ ignore: 'test/a.js', 'node-option': ['expose-gc'] }`));
    assertExit(await p.startAhead(args), 0);
    assert.deepEqual(p.log(), ['worker', 'worker', 'b function']);
  });
}
