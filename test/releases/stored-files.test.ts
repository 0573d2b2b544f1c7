// In each test the first release runs first, and this one then uses what it left behind.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { daemonOwner, freePort } from '../support/file-servers.ts';
import { assertExit, project, until } from '../support/project.ts';
import { assertKept, fieldsOf, FIRST_BINARY, shellSuite } from './compare.ts';

const runFirst = (app, args, options) => app.run([process.execPath, FIRST_BINARY, ...args], options);
const stored = (app, name) => JSON.parse(app.read(`.gorgon/${name}`));

/** A file that cannot be read gives a warning, or is set aside. */
function assertNothingDamaged(app, run) {
  assert.deepEqual(run.report.warnings, []);
  assert.doesNotMatch(fs.readdirSync(join(app.dir, '.gorgon')).join(), /damaged/);
}

test('--failed runs what failed under it, and keeps the times of the other files', async (t) => {
  const app = project(t, shellSuite({ 'good.sh': '', 'bad.sh': 'exit 1' }, { retries: 1 }));
  assertExit(await runFirst(app, ['start']), 1);
  const [times, failed] = [stored(app, 'runtimes.json'), stored(app, 'failed.json')];

  const again = await app.start(['--failed']);
  assertExit(again, 1);
  assertNothingDamaged(app, again);
  assert.deepEqual(
    again.report.files.map(({ path }) => path),
    ['bad.sh'],
  );
  assert.equal(stored(app, 'runtimes.json')['good.sh'], times['good.sh']);
  assert.deepEqual(stored(app, 'failed.json'), failed);

  app.write({ 'bad.sh': '' });
  assertExit(await runFirst(app, ['start']), 0);
  assertExit(await app.gorgon(['start', '--failed']), 0);
});

test('files are ordered by the times that it recorded', async (t) => {
  // With no times, the larger file leads.
  const scripts = { 'large.sh': `# ${'x'.repeat(1000)}`, 'slow.sh': 'sleep 2' };
  const app = project(t, shellSuite(scripts));
  const order = async () => (await app.gorgon(['start', '--list'])).stdout;
  assert.equal(await order(), 'large.sh\nslow.sh\n');
  assertExit(await runFirst(app, ['start']), 0);
  assert.equal(await order(), 'slow.sh\nlarge.sh\n');
});

test('a file is split by the times of its tests, into parts that are reported as before', async (t) => {
  const app = project(t, {
    'gorgon.json': { runner: 'node', split: true },
    'slow.test.js': `for (const name of ['a', 'b'])
      require('node:test')(name, () => new Promise((done) => setTimeout(done, Number(process.env.PAUSE ?? 0))));`,
  });
  assertExit(await runFirst(app, ['start'], { env: { PAUSE: '1500' } }), 0);
  const times = { '.gorgon/test-times.json': app.read('.gorgon/test-times.json') };

  const run = await app.start(['--workers', '2']);
  assertExit(run, 0);
  assertNothingDamaged(app, run);
  assert.deepEqual(
    run.file('slow.test.js').attempts.map(({ part }) => part?.of),
    [2, 2],
  );

  app.write({ ...times, '.gorgon/runtimes.json': { 'slow.test.js': 3 } });
  assertExit(await runFirst(app, ['start', '--workers', '2', '--json', 'first.json']), 0);
  assertKept({ first: fieldsOf(JSON.parse(app.read('first.json'))), current: fieldsOf(run.report) }, [
    'files[].attempts[].part.number: number',
  ]);
});

test('its listing cache starts a worker before the listing has ended', async (t) => {
  const app = project(
    t,
    {
      'gorgon.json': { runner: 'mocha' },
      'test/a.js': `it('passes', () => {});`,
      // The listing waits for as long as the file `hold` is there.
      '.mocharc.cjs': `const fs = require('node:fs');
        if (process.env.GORGON_WORKER_ID) fs.writeFileSync('worker', '');
        else while (fs.existsSync('hold')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);`,
    },
    { framework: 'mocha-11' },
  );
  assertExit(await runFirst(app, ['start']), 0);
  fs.rmSync(join(app.dir, 'worker'));
  app.write({ hold: '' });

  const begun = app.begin();
  await until(() => app.exists('worker'), 'a worker to start during the listing', 30_000).finally(() =>
    fs.rmSync(join(app.dir, 'hold')),
  );
  const run = await begun.finished;
  assertExit(run, 0);
  assertNothingDamaged(app, run);
});

test('stop_rsync stops the file server that it started', async (t) => {
  const { home, gorgon } = daemonOwner(t);
  const port = await freePort();
  const env = { XDG_STATE_HOME: join(home, 'state') };
  assertExit(
    await runFirst(project(t, {}), ['start_rsync', join(home, 'files'), '--port', `${port}`], { env }),
    0,
  );
  assert.match((await gorgon('stop_rsync')).stdout, new RegExp(`Stopped .* port ${port}`));
});
