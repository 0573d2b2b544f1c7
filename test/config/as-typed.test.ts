import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain } from '../../src/base/errors/gorgon-error.ts';
import { loadProject } from '../../src/config/project.ts';
import { tempFolder, writeFiles } from '../support/project.ts';

function loader(t) {
  const cwd = tempFolder(t);
  return (content) => {
    writeFiles(cwd, { 'gorgon.json': content });
    return loadProject({ cwd, env: {} });
  };
}

test('a config means the same in every encoding and line ending', (t) => {
  const load = loader(t);
  const text = '{\n  // für alle\n  "env": { "CITY": "Köln" },\n  "retries": 2,\n}\n';
  const clean = load({ env: { CITY: 'Köln' }, retries: 2 });
  const utf32 = (source) => Buffer.from(Uint32Array.from(source, (letter) => letter.codePointAt(0)).buffer);
  for (const marked of [text, `\uFEFF${text}`]) {
    const utf16 = () => Buffer.from(marked, 'utf16le');
    for (const saved of [marked, utf16(), utf16().swap16(), utf32(marked), utf32(marked).swap32()]) {
      assert.deepEqual(load(saved), clean);
    }
  }
  for (const ending of ['\r\n', '\r']) assert.deepEqual(load(text.replaceAll('\n', ending)), clean);
  assert.deepEqual(load(text.replaceAll('  ', '\u00A0\u00A0')), clean);
});

test('a Windows code page is harmless in a comment, and refused in a value', (t) => {
  const load = loader(t);
  assert.equal(load(Buffer.from('// für alle\n{ "retries": 2 }', 'latin1')).retries, 2);
  assert.throws(
    () => load(Buffer.from('{\n"env": { "CITY": "Köln" } }', 'latin1')),
    /gorgon\.json:2: "env\.CITY" holds text that is not UTF-8/,
  );
});

test('values as people type them give the result of a clean file', (t) => {
  const load = loader(t);
  for (const [typed, clean] of [
    [
      { timeout: ' 1.5', retries: '3' },
      { timeout: 1.5, retries: 3 },
    ],
    [
      { Runner: 'Mocha ', maxWorkers: 2, wait: null },
      { runner: 'mocha', max_workers: 2 },
    ],
    [
      { files: 'test\\unit\\*.js', pass_env: 'CI' },
      { files: ['test/unit/*.js'], pass_env: ['CI'] },
    ],
    [{ suites: { cwd: '.\\packages\\api' } }, { suites: [{ cwd: 'packages/api' }] }],
    [
      { args: '--grep "a b"', job: { install: 'npm ci' } },
      { args: ['--grep', 'a b'], job: { install: ['npm', 'ci'] } },
    ],
    [
      { env: { PORT: 80, DEBUG: true }, job: { install: 'False' } },
      { env: { PORT: '80', DEBUG: 'true' }, job: { install: false } },
    ],
    [{ connection: { host: 'mq:5673', tls: 'TRUE' } }, { connection: { host: 'mq', port: 5673, tls: true } }],
    ['{ "connection": { "password": 1.10 } }', { connection: { password: '1.10' } }],
  ]) {
    assert.deepEqual(load(typed), load(clean));
    assert.notDeepEqual(load(clean), load({}));
  }
  assert.deepEqual(load({ files: 'app/\\(main\\)/*.ts' }).suites[0].files, ['app/\\(main\\)/*.ts']);
});

test('a password in a URL may be escaped or not', (t) => {
  const load = loader(t);
  for (const password of ['p@ss', 'a/b', 'a:b?c#d', '100%', '12/@x@']) {
    for (const typed of [password, encodeURIComponent(password)]) {
      assert.deepEqual(
        load({ connection: `amqps://ci:${typed}@[::1]:5000/%2Fteam?heartbeat=5` }).connection,
        {
          host: '::1',
          port: 5000,
          user: 'ci',
          password,
          vhost: '/team',
          tls: true,
          heartbeat: 5,
        },
      );
    }
  }
});

test('a mistake is reported with its file, line and cause, and never with a password', (t) => {
  const load = loader(t);
  for (const [line, cause] of [
    [`"connection": { "password": 'hunter2' }`, /straight double quotes/],
    ['"connection": { "password": "hunter2\\q" }', /backslash/],
    ['"connection": { "password": "hunter2" "host": "a" }', /comma is missing/],
    ['"connection": { "password": "hunter2", "pass": "other" }', /under two names/],
    ['"connection": "http://ci:hunter2@mq"', /not the address of a broker/],
    ['"connection": "amqp://ci:hunter2"', /not the address of a broker/],
    ['"connection": "amqp://ci:hunter2@mq:99999"', /port must be a whole number from 1 to 65535/],
    ['"connection": { "port": "hunter2" }', /"connection\.port" must be a whole number/],
    ['"connection": [["hunter2"]]', /must be text in quotes, or an object/],
    ['"files": "src\\tests\\new.js"', /write paths with \//],
    ['"timeout": "1.200"', /"timeout" must be a number of seconds/],
    ['"retries": 1, "Retries": 2', /given twice/],
    ['"runner": "vitset"', /did you mean vitest/],
    ['"env": { "A": null }', /"env\.A" must be text/],
    ['"pass_env": "A,B"', /name of one variable/],
    ['"job": { "install": "npm ci && npm run build" }', /not run by a shell/],
    ['"job": { "install": true }', /must be a list, or false/],
    ['"suites": [{ "cwd": "../other" }]', /must stay inside the project/],
    ['"suites": [{ "cwd": "a" }, { "cwd": "a" }]', /two suites are named "a"/],
  ]) {
    assert.throws(
      () => load(`{\r\n  "wait": 1,\r\n  ${line}\r\n}`),
      (error) => {
        assert.match(error.message, /^gorgon\.json:3: /);
        assert.match(error.message, cause);
        assert.doesNotMatch(explain(error), /hunter2/);
        return true;
      },
    );
  }
  assert.throws(() => load('[]'), /gorgon\.json:1: the config must be an object/);
  assert.throws(() => load('['.repeat(100_000)), /nested too deeply/);
});

test('an unknown key warns and suggests the nearest', (t) => {
  const load = loader(t);
  assert.deepEqual(
    load('{\n"retires": 2,\n"job": { "sync": { "excludes": [] } },\n"zebra": 1, "//": "a note" }').warnings,
    [
      'gorgon.json:2: unknown key "retires" is ignored. Did you mean "retries"?',
      'gorgon.json:3: unknown key "job.sync.excludes" is ignored. Did you mean "job.sync.exclude"?',
      'gorgon.json:4: unknown key "zebra" is ignored.',
    ],
  );
  assert.deepEqual(load('').warnings, ['gorgon.json is empty.']);
});
