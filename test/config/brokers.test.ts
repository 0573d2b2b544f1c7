import assert from 'node:assert/strict';
import { test } from 'node:test';
import { loadCluster } from '../../src/config/cluster.ts';
import { initProject } from '../../src/project/init/init.ts';
import { nodesOf } from '../../src/protocol/connection.ts';
import { tempFolder, writeFiles } from '../support/project.ts';

const logins = (request) =>
  nodesOf(loadCluster({ env: {}, ...request }).connection).map(
    ({ user, password, host, port }) => `${user}:${password}@${host}:${port}`,
  );

function load(t, { file = 'gorgon.json', config, secret, ...request }) {
  const cwd = tempFolder(t);
  writeFiles(cwd, { [file]: { connection: config }, 'gorgon_secret.json': { connection: secret } });
  return logins({ cwd, ...request });
}

test('a list of brokers comes from either config, the secret file, the variable or the flag', (t) => {
  const list = ['amqp://ci:p,w@a', 'amqps://ci:p w@b'];
  for (const given of [
    { config: list },
    { config: list, file: 'gorgon_listener.json' },
    { config: [list[0], { host: 'b', user: 'ci', password: 'p w', tls: true }] },
    { config: list.join(', ') },
    { config: ['x', 'y', 'z'], secret: list },
    { config: ['x', 'y', 'z'], env: { GORGON_URL: list.join(' ') } },
    { env: { GORGON_URL: 'x' }, url: list.join(',') },
  ])
    assert.deepEqual(load(t, given), ['ci:p,w@a:5672', 'ci:p w@b:5671']);
});

test('keys merge into a list, and a URL takes no password from another broker', (t) => {
  const config = ['amqp://ci@a', 'amqp://ci@b'];
  for (const [given, expected] of [
    [{ config, secret: { password: 'p' } }, ['ci:p@a:5672', 'ci:p@b:5672']],
    [{ config, secret: [{ password: 'p' }, { password: 'q' }] }, ['ci:p@a:5672', 'ci:q@b:5672']],
    [
      { config: { user: 'ci' }, secret: [{ host: 'a' }, { host: 'b' }] },
      ['ci:guest@a:5672', 'ci:guest@b:5672'],
    ],
    [{ config, secret: { host: 'c', password: 'p' } }, ['ci:p@c:5672']],
    [{ config, secret: { password: 'p' }, url: 'amqp://me@c' }, ['me:guest@c:5672']],
  ])
    assert.deepEqual(load(t, given), expected);
});

test('a bad list is refused with the place of the mistake, and without its password', (t) => {
  for (const [given, cause] of [
    [{ config: [] }, /"connection" must not be empty/],
    [{ config: ['a', 'http://ci:hunter2@b'] }, /"connection" \(broker 2\) is not the address/],
    [{ config: ['a', { port: 'hunter2' }] }, /"connection\.1\.port" must be a whole number/],
    [{ url: 'amqp://ci:hunter2@a,b' }, /--url is not the address.*\n.*whole URLs with commas/],
  ]) {
    assert.throws(
      () => load(t, given),
      ({ message, hint }) => cause.test(`${message}\n${hint}`) && !message.includes('hunter2'),
    );
  }
});

test('init keeps every broker of a list', async (t) => {
  for (const files of [{}, { 'gorgon.json': {} }]) {
    const cwd = tempFolder(t);
    writeFiles(cwd, { 'package.json': {}, ...files });
    const url = 'amqp://ci:p@a,amqp://ci:q@b:5000';
    await initProject({ cwd, env: {}, url, runner: 'node', say() {}, notify() {} });
    assert.deepEqual(logins({ cwd }), ['ci:p@a:5672', 'ci:q@b:5000']);
  }
});
