import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { SYSTEM_PYTHON } from '../../scripts/system-packages.js';
import { cluster } from '../support/cluster.ts';
import { assertExit, BINARY, project, tempFolder } from '../support/project.ts';

const job = { install: false };

test('CI forbids a stray .only, and tests see the time zone of the originator', async (t) => {
  const pool = cluster(t);
  await pool.listener('box', { slots: 2, env: { TZ: undefined } });
  const only = project(
    t,
    {
      'gorgon.json': { job },
      'package.json': { private: true, scripts: { test: 'mocha' } },
      '.mocharc.js': 'module.exports = { forbidOnly: Boolean(process.env.CI) };',
      'test/a.js': "it.only('a', () => {}); it('b', () => { throw new Error('red'); });",
    },
    { framework: 'mocha-11' },
  );
  const red = await only.start(pool.flags, { env: { CI: 'true', TZ: 'Asia/Tokyo' } });
  assertExit(red, 1);
  assert.match(red.output, /`\.only` forbidden/);
  assert.doesNotMatch(red.output + JSON.stringify(red.report), /Tokyo|CI=/);

  const zone = project(t, {
    'package.json': { scripts: { test: 'node --test' } },
    'tz.test.js':
      "require('node:test')('local time', () => require('assert').equal(new Date(0).getHours(), 9));",
  });
  assertExit(await zone.start(pool.flags, { env: { TZ: 'Asia/Tokyo' } }), 0);
  assertExit(await zone.start(pool.flags, { env: { TZ: ':/no/such/zoneinfo/Asia/Tokyo' } }), 0);

  // With no TZ, the system's zone counts. The originator gets an /etc of its own.
  const etc = tempFolder(t, 'etc');
  fs.copyFileSync('/etc/passwd', join(etc, 'passwd'));
  fs.symlinkSync('../usr/share/zoneinfo/Asia/Tokyo', join(etc, 'localtime'));
  const wrap = [
    'unshare',
    '--map-root-user',
    '--mount',
    'sh',
    '-c',
    'mount --bind "$0" /etc && exec "$@"',
    etc,
  ];
  const command = [...wrap, process.execPath, BINARY, 'start', ...pool.flags];
  assertExit(await zone.run(command, { env: { TZ: undefined, TMPDIR: tempFolder(t) } }), 0);
});

test("the originator's variables replace the listener's for calls, suites and callbacks, but not for installs", async (t) => {
  const pool = cluster(t);
  const env = { CI: 'box', TZ: 'America/Lima', LANG: 'POSIX', LANGUAGE: 'fr', LC_TIME: 'POSIX' };
  await pool.listener('box', { env });
  const seen = tempFolder(t);
  const record = `#!/bin/sh\necho "\${CI-no} \${TZ-no} \${LANG-no} \${LANGUAGE-no} \${LC_TIME-no}" > ${seen}/$1\n`;
  const callbacks = { after_sync: 'record', before_creating_workers: 'record', before_start: 'record' };
  const config = { job: { install: ['./record', 'install'], callbacks } };
  const app = project(t, {
    'gorgon.json': config,
    'package.json': { scripts: { test: 'true && node --test && env -u LANG CI=script node --test' } },
    record,
    'a.test.js': "require('node:test')('a', () => require('child_process').execSync('./record call-$CI'));",
  });
  fs.chmodSync(join(app.dir, 'record'), 0o755);
  const read = (name) => fs.readFileSync(join(seen, name), 'utf8').trim();
  const unset = { TZ: undefined, LANGUAGE: undefined, LC_TIME: undefined };

  assertExit(await app.start(pool.flags, { env: { ...unset, LANG: 'C' } }), 0);
  assert.deepEqual(['install', 'call-', 'call-script'].map(read), [
    'box America/Lima POSIX fr POSIX',
    'no no C no no',
    'script no no no no',
  ]);

  app.write({
    'gorgon.json': { ...config, suites: [{ runner: 'node', env: { TZ: 'Europe/Oslo' } }] },
    'package.json': {},
  });
  const mine = { CI: 'mine', TZ: 'Asia/Tokyo', LANG: 'C', LANGUAGE: 'de', LC_TIME: 'C' };
  assertExit(await app.start(pool.flags, { env: mine }), 0);
  assert.equal(read('install'), 'box America/Lima POSIX fr POSIX');
  for (const name of ['call-mine', ...Object.keys(callbacks)])
    assert.equal(read(name), 'mine Europe/Oslo C de C', name);
});

test('a locale that the listener lacks is built there, or the nearest is used and named', async (t) => {
  const pool = cluster(t);
  await pool.listener('box');
  const app = project(t, {
    'gorgon.json': { command: ['sh', '{file}'], files: ['show.sh'] },
    'encoding.rb': 'puts Encoding.default_external',
    'show.sh': `exec 2>&1
      node -p '(0.5).toLocaleString()'
      ruby encoding.rb
      ${SYSTEM_PYTHON} -c 'import locale; locale.setlocale(locale.LC_ALL, ""); print(locale.str(0.5))'
      perl -e 1; bash -c 'echo "$LC_ALL$LANG"'
      exit 1`,
  });
  const shown = async (env) => {
    const run = await app.start(pool.flags, {
      env: { LANG: undefined, LC_ALL: undefined, LC_CTYPE: undefined, ...env },
    });
    const lines = run.file('show.sh').attempts[0].output.trim().split('\n');
    return { lines, warnings: run.output.match(/^Warning: .*/gm)?.join('\n') ?? '' };
  };

  assert.deepEqual(await shown({ LC_ALL: 'de_DE.UTF-8' }), {
    lines: ['0,5', 'UTF-8', '0,5', 'de_DE.UTF-8'],
    warnings: '',
  });
  assert.deepEqual(await shown({ LC_CTYPE: 'UTF-8' }), { lines: ['0.5', 'UTF-8', '0.5'], warnings: '' });
  // The C library has no definition of this one.
  const { lines, warnings } = await shown({ LANG: 'de_JP.UTF-8', TZ: 'Mars/Olympus' });
  assert.deepEqual(lines, ['0,5', 'UTF-8', '0.5', 'de_JP.UTF-8']);
  assert.match(warnings, /box lacks the locale de_JP.UTF-8 and uses C.UTF-8 for it/);
  assert.match(warnings, /box lacks the time zone Mars\/Olympus/);
  app.write({ 'gorgon.json': { ...JSON.parse(app.read('gorgon.json')), env: { LC_ALL: 'C.UTF-8' } } });
  assert.equal((await shown({ LANG: 'de_JP.UTF-8' })).warnings, '');
});

for (const [framework, script] of [
  ['jest-30', 'jest'],
  ['vitest-4', 'vitest run --globals'],
]) {
  test(`${framework}: only the originator's CI decides whether a new snapshot is written`, async (t) => {
    const files = {
      'gorgon.json': { job },
      'package.json': { scripts: { test: script } },
      'a.test.js': "test('a', () => expect(1).toMatchSnapshot());",
    };
    const app = project(t, files, { framework });
    for (const [here, there, exitCode] of [
      ['true', undefined, 1],
      [undefined, 'true', 0],
    ]) {
      const pool = cluster(t);
      await pool.listener('box', { env: { CI: there } });
      assertExit(await app.start(pool.flags, { env: { CI: here } }), exitCode);
      assert.equal(app.exists('__snapshots__/a.test.js.snap'), exitCode === 0);
    }
  });
}
