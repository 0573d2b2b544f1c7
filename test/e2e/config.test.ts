import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertExit, project } from '../support/project.ts';

test('a config saved on Windows is found from a subfolder and honoured', async (t) => {
  const config = String.raw`{
    // as typed
    "runner": "Node",
    "files": "checks\\*.js",
    "env": { "CITY": "Köln" },
    "timeout": "60",
    "retires": 1,
  }`;
  const app = project(t, {
    'gorgon.json': Buffer.from(`\uFEFF${config.replaceAll('\n', '\r\n')}`, 'utf16le'),
    'gorgon_secret.json': { env: { KEY: 'k' } },
    'checks/city.js': `require('node:test')('env', () => require('node:assert').equal(process.env.CITY + process.env.KEY, 'Kölnk'));`,
  });
  const run = await app.start([], { cwd: 'checks' });
  assertExit(run, 0);
  assert.deepEqual(
    run.file('checks/city.js').tests.map(({ status }) => status),
    ['passed'],
  );
  assert.match(run.output, /gorgon\.json:7: unknown key "retires" is ignored\. Did you mean "retries"\?/);
});

test('a bad config exits 3 with its line and cause, and no password or stack', async (t) => {
  const app = project(t, { 'gorgon.json': `{\n  "connection": { "password": 'hunter2' }\n}` });
  for (const command of ['start', 'ping']) {
    const run = await app.gorgon([command]);
    assertExit(run, 3);
    assert.match(run.output, /gorgon\.json:2: keys and text need straight double quotes/);
    assert.doesNotMatch(run.output, /hunter2|\n\s+at /);
  }
});
