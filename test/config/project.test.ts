import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { loadProject } from '../../src/config/project.ts';
import { ROOT, tempFolder, writeFiles } from '../support/project.ts';

function load(t, files, { cwd = '.', env = {}, ...flags } = {}) {
  const dir = tempFolder(t);
  writeFiles(dir, { '.git/HEAD': '', ...files });
  return { dir, ...loadProject({ cwd: join(dir, cwd), env, ...flags }) };
}

test('with no config, every setting has its default', (t) => {
  const settings = load(t, {});
  assert.equal(settings.root, settings.dir);
  assert.deepEqual(
    [settings.connection, settings.clusterId, settings.timeoutMs, settings.retries, settings.waitMs],
    [undefined, 'default', 1_200_000, 0, 15_000],
  );
  assert.equal(settings.runtimeFile, join(settings.dir, '.gorgon/runtimes.json'));
  assert.deepEqual(settings.warnings, []);
});

test('the project is where the config is, else the nearest package.json, never beyond the git root', (t) => {
  const rootFrom = (files, options) => {
    const { dir, root } = load(t, { 'a/b/c/x': '', ...files }, { cwd: 'a/b/c', ...options });
    return root.slice(dir.length);
  };
  assert.equal(rootFrom({ 'gorgon.json': {}, 'a/b/package.json': {} }), '');
  assert.equal(rootFrom({ 'package.json': {}, 'a/b/package.json': {} }), '/a/b');
  assert.equal(rootFrom({ 'gorgon.json': {}, 'package.json': {}, 'a/.git': 'gitdir: x' }), '/a/b/c');
  assert.equal(rootFrom({ 'package.json': {}, 'a/ci.json': {} }, { config: '../../ci.json' }), '');
  assert.equal(rootFrom({ 'z/package.json': {}, 'z/ci.json': {} }, { config: '../../../z/ci.json' }), '/z');
});

test('flags win over variables, which win over the secret file, which is merged over the config', (t) => {
  const files = {
    'gorgon.json': { connection: 'amqp://ci@config', cluster_id: 'a', env: { A: '1', B: '1' }, retries: 2 },
    'gorgon_secret.json': { connection: { password: 'hunter2' }, env: { B: '2' } },
  };
  const login = ({ connection }) => [connection.host, connection.user, connection.password];
  const merged = load(t, files);
  assert.deepEqual(login(merged), ['config', 'ci', 'hunter2']);
  assert.deepEqual(merged.suites[0].env, { A: '1', B: '2' });

  const env = { GORGON_URL: 'amqp://variable' };
  assert.deepEqual(login(load(t, files, { env })), ['variable', 'guest', 'guest']);
  const flagged = load(t, files, { env, url: 'amqp://flag', cluster: 'b', retries: 0, runner: 'Jest' });
  assert.deepEqual(
    [flagged.connection.host, flagged.clusterId, flagged.retries, flagged.suites[0].runner],
    ['flag', 'b', 0, 'jest'],
  );
});

test("suites take the top-level keys as defaults, but not another framework's arguments", (t) => {
  const suites = [
    { cwd: './api/', env: { B: '2' } },
    { name: 'web', runner: 'vitest' },
    { command: ['sh', '{file}'] },
  ];
  const settings = load(t, { 'gorgon.json': { runner: 'jest', args: ['--ci'], env: { A: '1' }, suites } });
  assert.deepEqual(JSON.parse(JSON.stringify(settings.suites)), [
    { name: 'api', cwd: 'api', runner: 'jest', args: ['--ci'], env: { A: '1', B: '2' } },
    { name: 'web', cwd: '.', runner: 'vitest', env: { A: '1' } },
    { name: 'command', cwd: '.', runner: 'command', env: { A: '1' }, command: ['sh', '{file}'] },
  ]);
});

test("the Ruby Gorgon's spellings are read", (t) => {
  const settings = load(t, {
    'gorgon.json': {
      connection: { host: 'mq', username: 'ci', pass: 'x', ssl: true },
      job: { sync_exclude: ['log'], sync: { exclude: ['tmp'] }, callbacks: {} },
      failed_files: 'tmp/failed.json',
    },
  });
  const connection = {
    host: 'mq',
    port: 5671,
    user: 'ci',
    password: 'x',
    vhost: '/',
    tls: true,
    heartbeat: 10,
  };
  assert.deepEqual(settings.connection, connection);
  assert.deepEqual(settings.sync.exclude, ['tmp', 'log']);
  assert.equal(settings.failedFiles, join(settings.dir, 'tmp/failed.json'));
  assert.deepEqual(settings.warnings, []);
});

test('split is a switch or globs, however it is typed', (t) => {
  for (const [typed, split] of [
    [true, true],
    ['True', true],
    ['false', undefined],
    ['a/*.js', ['a/*.js']],
    [
      ['a', '!b'],
      ['a', '!b'],
    ],
  ])
    assert.deepEqual(load(t, { 'gorgon.json': { split: typed } }).split, split);
});

test('a bad flag, a missing config and an oversized one are named', (t) => {
  assert.throws(() => load(t, {}, { runner: 'jset' }), /--runner must be one of .*did you mean jest/);
  assert.throws(() => load(t, {}, { timeout: 0 }), /--timeout must be more than 0/);
  assert.throws(() => load(t, {}, { cluster: 'c'.repeat(101) }), /--cluster must be at most 100 characters/);
  assert.throws(() => load(t, {}, { config: 'ci.json' }), /Cannot read ci\.json: there is no such file/);
  assert.throws(() => load(t, { 'gorgon.json': ' '.repeat(300_000) }), /larger than the limit of 256 KiB/);
});

test('the sample config is read without a warning', () => {
  const settings = loadProject({ cwd: ROOT, env: {}, config: 'gorgon.sample.json' });
  assert.deepEqual([settings.warnings, settings.suites[0].runner, settings.retries], [[], 'node', 1]);
});
