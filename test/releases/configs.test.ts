import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { loadListener } from '../../src/config/listener.ts';
import { loadProject } from '../../src/config/project.ts';
import { cluster } from '../support/cluster.ts';
import { assertExit, project, tempFolder, until } from '../support/project.ts';
import { FIRST_BINARY, FIRST_ROOT, firstFile, firstSchema } from './compare.ts';

const firstModule = (name) => import(join(FIRST_ROOT, 'src', 'config', name));
const LOADERS = {
  gorgon: { first: (await firstModule('project.ts')).loadProject, current: loadProject },
  gorgon_listener: { first: (await firstModule('listener.ts')).loadListener, current: loadListener },
};

/** It will do as a name, a host, a secret, a glob and the path of a PEM file. */
const TEXT = 'a-text-for-most-keys-0123456789.pem';
const PEM_FILES = { [TEXT]: '-----BEGIN A', 'base.pem': '-----BEGIN B' };

/** Values that a JSON Schema allows: each choice, each bound, and each key alone. */
function samplesOf(schema, key) {
  if (schema.anyOf) return schema.anyOf.flatMap((choice) => samplesOf(choice, key));
  if (schema.enum || 'const' in schema) return schema.enum ?? [schema.const];
  if (schema.type === 'boolean') return [true, false];
  if (schema.type === 'string')
    return [key === 'connection' ? 'amqps://ci:word@broker.invalid:1/tests' : TEXT];
  if (schema.type === 'array') return samplesOf(schema.items).map((item) => [item]);
  if (schema.type !== 'object') return [schema.minimum ?? 0.5, schema.maximum ?? 100];
  return Object.entries(schema.properties ?? { NAME: schema.additionalProperties }).flatMap(([name, inner]) =>
    samplesOf(inner, name).map((value) => ({ [name]: value })),
  );
}

/** The keys without which a sample would be refused. */
function companionsOf({ connection, job, file_server }) {
  const tls = (connection?.tls?.cert ?? connection?.tls?.key) && { cert: 'base.pem', key: 'base.pem' };
  const needsServer = file_server ?? job?.sync?.rsync_transport;
  return {
    connection: { host: 'base.invalid', ...(tls && { tls }) },
    ...(needsServer && { file_server: { host: 'base.invalid' } }),
  };
}

const isMap = (value) => value?.constructor === Object;
const merged = (under, over) =>
  isMap(under) && isMap(over)
    ? {
        ...under,
        ...Object.fromEntries(Object.entries(over).map(([key, value]) => [key, merged(under[key], value)])),
      }
    : over;

for (const [name, loaders] of Object.entries(LOADERS)) {
  test(`each key of ${name}.json is accepted without a warning, and still has an effect`, (t) => {
    const app = project(t, PEM_FILES);
    const read = (load, config) => {
      app.write({ [`${name}.json`]: config });
      return load({ cwd: app.dir, env: {} });
    };
    const outcome = (load, sample) => {
      const base = companionsOf(sample);
      try {
        const settings = read(load, merged(base, sample));
        return {
          sample,
          faults: settings.warnings,
          hasEffect: !isDeepStrictEqual(settings, read(load, base)),
        };
      } catch (error) {
        return { sample, faults: [error.message] };
      }
    };

    const samples = samplesOf(firstSchema(name));
    assert.ok(samples.length > 40, `only ${samples.length} samples`);
    for (const sample of samples) {
      const [first, current] = [outcome(loaders.first, sample), outcome(loaders.current, sample)];
      assert.deepEqual(first.faults, [], `the first release refuses ${JSON.stringify(sample)}`);
      assert.deepEqual(current, { ...first, hasEffect: first.hasEffect || current.hasEffect === true });
    }
    assert.equal(outcome(loaders.current, { no_such_key: 1 }).faults.length, 1);
  });
}

const NODE_TEST = `require('node:test')('adds', () => {});`;
const NODE_PROJECT = { 'package.json': { scripts: { test: 'node --test' } }, 'test/a.test.js': NODE_TEST };

function assertClean(run, paths) {
  assertExit(run, 0);
  assert.deepEqual([run.report.files.map(({ path }) => path), run.report.warnings], [paths, []]);
}

test('the sample configs run a job on a listener', async (t) => {
  // The flags win over the broker that the samples name.
  const { flags } = cluster(t);
  const box = project(t, { 'gorgon_listener.json': firstFile('gorgon_listener.sample.json') });
  box.spawnGorgon(['listen', ...flags], { env: { XDG_CACHE_HOME: tempFolder(t) } });
  const log = () => (box.exists('gorgon-listener.log') ? box.read('gorgon-listener.log') : '');
  await until(() => log().includes('"msg":"listening"'), 'the listener');
  assert.doesNotMatch(log(), /"level":"(warn|error)"/);

  const app = project(t, { ...NODE_PROJECT, 'gorgon.json': firstFile('gorgon.sample.json') });
  assertClean(await app.start(flags), ['test/a.test.js']);
});

test('what init wrote for a cluster reaches a listener with that secret', async (t) => {
  const pool = cluster(t);
  const app = project(t, NODE_PROJECT);
  assertExit(await app.run([process.execPath, FIRST_BINARY, 'init', ...pool.flags]), 0);
  await pool.listener('box', { config: { secret: JSON.parse(app.read('gorgon_secret.json')).secret } });

  const run = await app.start();
  assertClean(run, ['test/a.test.js']);
  assert.equal(run.report.files[0].attempts[0].listener, 'box');
});

test('what init wrote for a monorepo runs its packages', async (t) => {
  const app = project(t, {
    'package.json': { workspaces: ['packages/*'] },
    ...Object.fromEntries(Object.entries(NODE_PROJECT).map(([path, text]) => [`packages/api/${path}`, text])),
  });
  assertExit(await app.run([process.execPath, FIRST_BINARY, 'init']), 0);
  assertClean(await app.start(), ['packages/api/test/a.test.js']);
});
