import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, processesOf, project, tempFolder, until, writeFiles } from '../support/project.ts';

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

test('an RSpec host starts during the listing, and loads nothing of the project until a file comes', async (t) => {
  const marks = tempFolder(t);
  const p = project(t, {
    'gorgon.json': { runner: 'rspec' },
    // The lister and the host each read this, the host only after its `init`.
    '.rspec': `<% sleep 0.02 while $0.end_with?('list.rb') && File.exist?('${marks}/hold') %>--require helper`,
    'spec/helper.rb': `File.write('${marks}/log', "loaded\\n", mode: 'a')`,
    'spec/a_spec.rb': `describe('a') { it('b') {} }`,
  });
  const loads = () => fs.readFileSync(join(marks, 'log'), 'utf8').split('\n').length - 1;
  const host = () => processesOf(t).find(({ command }) => command.includes('host.rb'));
  const hasConnected = () =>
    host() &&
    fs.readdirSync(`/proc/${host().pid}/fd`).some((fd) => linkOf(host().pid, fd).startsWith('socket'));
  async function startHeld() {
    writeFiles(marks, { hold: '', log: '' });
    const run = p.begin(['--workers', '2']);
    await until(hasConnected, 'a host');
    assert.equal(loads(), 0);
    fs.rmSync(join(marks, 'hold'));
    const result = await run.finished;
    assertExit(result, 0);
    assert.equal(loads(), 1);
    return result.report.files.length;
  }
  assertExit(await p.start(['--workers', '2']), 0);
  assert.equal(await startHeld(), 1);
  p.write({ 'spec/new_spec.rb': `describe('new') { it('b') {} }` });
  assert.equal(await startHeld(), 2);
});

function linkOf(pid, fd) {
  try {
    return fs.readlinkSync(`/proc/${pid}/fd/${fd}`);
  } catch {
    return '';
  }
}
