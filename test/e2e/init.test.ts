import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';

const APP = {
  'package.json': { scripts: { test: 'node --test' } },
  'test/a.test.js': `require('node:test')('passes', () => {});`,
};

test('init writes a config that runs as it is, and never overwrites one', async (t) => {
  const p = project(t, APP);
  assertExit(await p.gorgon(['init'], { cwd: 'test' }), 0);
  const { $schema, ...config } = JSON.parse(p.read('gorgon.json'));
  assert.deepEqual(config, { runner: 'node' });
  assert.equal(JSON.parse(p.read($schema)).title, 'gorgon.json');

  // As in a teammate's checkout.
  fs.rmSync(join(p.dir, '.gorgon'), { recursive: true });
  const run = await p.start();
  assertExit(run, 0);
  assert.deepEqual([run.report.totals.tests.passed, run.report.warnings, p.exists($schema)], [1, [], true]);

  const mine = '{ /* mine */ "connection": "amqp://old.invalid:1/old" }';
  p.write({ 'gorgon.json': mine });
  assertExit(await p.gorgon(['init', '--url', 'amqp://ci:p@ss/word@new.invalid']), 0);
  assert.equal(p.read('gorgon.json'), mine);
  const { host, port, password, vhost } = JSON.parse(p.read('gorgon_secret.json')).connection;
  assert.deepEqual([host, port, password, vhost], ['new.invalid', 5672, 'p@ss/word', '/']);
});

test('init --url keeps the password and a new secret out of git, and a listener with that secret serves it', async (t) => {
  const pool = cluster(t);
  const p = project(t, { ...APP, '.gitignore': 'node_modules' });
  const init = await p.gorgon(['init', ...pool.flags]);
  assertExit(init, 0);
  const saved = p.read('gorgon_secret.json');
  const { secret, connection } = JSON.parse(saved);
  assert.match(secret, /^[\w-]{43}$/);
  assert.deepEqual(Object.keys(connection), ['password']);
  assert.ok(!init.output.includes(secret) && !/password|secret/.test(p.read('gorgon.json')));
  assert.equal(fs.statSync(join(p.dir, 'gorgon_secret.json')).mode & 0o777, 0o600);
  assert.equal(p.read('.gitignore'), 'node_modules\ngorgon_secret.json\n');

  assertExit(await p.gorgon(['init', ...pool.flags]), 3);
  assert.equal(p.read('gorgon_secret.json'), saved);

  await pool.listener('box-1', { config: { secret } });
  const run = await p.start();
  assertExit(run, 0);
  assert.equal(run.file('test/a.test.js').attempts[0].listener, 'box-1');
});

test('init writes nothing when it has to refuse', async (t) => {
  const p = project(t, { 'package.json': {} });
  const refusals = [
    [['--url', 'amqp://broker.invalid'], /Found no test framework/],
    [['--runner', 'node', '--url', 'http://broker.invalid'], /not the address of a broker/],
    [['rails'], /no Rails app/],
  ];
  for (const [args, cause] of refusals) {
    const run = await p.gorgon(['init', ...args]);
    assertExit(run, 3);
    assert.match(run.stderr, cause);
  }
  assert.deepEqual(fs.readdirSync(p.dir), ['package.json']);
});

test('at the top of workspaces, init writes a config that leaves no package out', async (t) => {
  const p = project(t, {
    'package.json': { workspaces: ['packages/*'], scripts: { test: 'npm test --workspaces --if-present' } },
    'packages/a/package.json': { name: 'a', ...APP['package.json'] },
    'packages/a/test/a.test.js': APP['test/a.test.js'],
    'packages/untested/package.json': { name: 'untested' },
    'packages/shell/package.json': { name: 'shell', scripts: { test: 'exit 7' } },
  });
  assertExit(await p.gorgon(['init']), 0);
  assert.deepEqual(Object.keys(JSON.parse(p.read('gorgon.json'))), ['$schema']);
  const run = await p.start();
  assertExit(run, 1);
  assert.deepEqual([run.report.totals.tests.passed, run.report.script.exit_code], [1, 7]);
});
