import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../../support/project.ts';

test('a worker whose memory keeps growing is replaced between files, after its teardown', async (t) => {
  const note = (text) => `require('node:fs').appendFileSync('log', ${text} + ' ' + process.pid + '\\n');`;
  const file = (leak) =>
    `it('runs', async () => { ${note(`'file'`)} ${leak}; await new Promise((done) => setTimeout(done, 250)); });`;
  const p = project(
    t,
    {
      '.mocharc.json': { timeout: 0, parallel: true, require: './hooks.js' },
      'hooks.js': `process.on('exit', () => { if (process.env.GORGON_WORKER_ID) ${note(`'teardown'`)} });`,
      'test/a.js': file(''),
      'test/b.js': file(''),
      'test/c.js': file('globalThis.kept = Buffer.alloc(1100 * 2 ** 20, 1)'),
      'test/d.js': file(''),
    },
    { framework: 'mocha-11' },
  );
  assertExit(await p.start(['--workers', '1']), 0);
  const lines = p
    .read('log')
    .trim()
    .split('\n')
    .map((line) => line.split(' '));
  const pids = [...new Set(lines.map(([, pid]) => pid))];
  assert.deepEqual(
    lines.map(([what, pid]) => `${what} ${pids.indexOf(pid)}`),
    ['file 0', 'file 0', 'file 0', 'teardown 0', 'file 1', 'teardown 1'],
  );
});
