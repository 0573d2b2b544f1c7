import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';

const env = { AUTH: 'Basic WOMBAT-2', TOKEN: 'tok-WOMBAT-81', PIN: 'Zq7', EXTRA: '--owner=NUMBAT --slow 5' };
const LEAK = /WOMBAT|Zq7|NUMBAT|QUOKKA|BILBY/;

test("no value of the script's variables reaches the terminal, a report or the log", async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  const call = 'mocha --auth "$AUTH" --pin=${PIN} $EXTRA --reporter-option key=$TOKEN';
  const whole = `export AUTH="Bearer $TOKEN" && . ./vault.sh && DB_PASSWORD=QUOKKA-1 ${call}`;
  for (const [flags, script, reproduce] of [
    [[], whole, 'gorgon start --local test/a.js'],
    [pool.flags, whole, 'gorgon start --local test/a.js'],
    [[], call, 'npx mocha test/a.js --auth "$AUTH" --pin=${PIN} $EXTRA'],
  ]) {
    const app = project(
      t,
      {
        'gorgon.json': { job: { install: false } },
        'package.json': { scripts: { test: script } },
        'vault.sh': 'export API_KEY=BILBY-key',
        'test/a.js': `it('signs in', () => { console.log(process.env.AUTH, process.env.API_KEY, process.env.DB_PASSWORD); throw new Error('refused ' + process.env.AUTH); });`,
      },
      { framework: 'mocha-11' },
    );
    const reports = ['--verbose', '--junit', 'r.xml', '--html', 'r.html'];
    const run = await app.start([flags, reports].flat(), { env });

    assertExit(run, 1);
    assert.match(run.output, /refused (Bearer \$TOKEN|\$AUTH)/);
    assert.equal(run.file('test/a.js').reproduce, reproduce);
    const written = ['r.xml', 'r.html', '.gorgon/originator.log'].map(app.read);
    for (const text of [run.output, JSON.stringify(run.report), ...written]) assert.doesNotMatch(text, LEAK);
  }
});

test('nor does it reach an error of the framework, or a list of what was left out', async (t) => {
  const files = {
    'package.json': { scripts: { test: 'jest --config=$TOKEN --outputFile=$PIN.json' } },
    'a.test.js': '',
  };
  const app = project(t, files, { framework: 'jest-30' });
  for (const run of [await app.start([], { env }), await app.start(['--list'], { env })]) {
    assertExit(run, 3);
    assert.doesNotMatch(run.output + JSON.stringify(run.report), LEAK);
  }
});
