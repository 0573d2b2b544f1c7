import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { frameworkNames } from '../../scripts/npm-packages.js';
import { FOR_RUBY } from '../../scripts/system-packages.js';
import { needsOf } from '../../scripts/testing/needs.js';
import { ROOT, tempFolder, writeFiles } from '../support/project.ts';

// In a file of their own, or this test would seem to need all that they name.
const SAMPLES = JSON.parse(fs.readFileSync(join(ROOT, 'test/scripts/needs-samples.json'), 'utf8'));
const NOTHING = { packages: [], frameworks: [], tools: [], isUnit: false };

function needsOfSample(t, sample) {
  const folder = tempFolder(t);
  for (const [name, source] of Object.entries(SAMPLES))
    writeFiles(folder, { [`${name}.ts`]: source.replace('SUPPORT', join(ROOT, 'test/support')) });
  return needsOf(join(folder, `${sample}.ts`));
}

test('a test that only names a tool, or imports a helper that it does not call, is a unit test', (t) => {
  assert.deepEqual(needsOfSample(t, 'pure'), { ...NOTHING, isUnit: true });
  assert.deepEqual(needsOfSample(t, 'tree'), { ...NOTHING, isUnit: true });
});

test('a test of the binary gets only the frameworks and languages that it names', (t) => {
  const mochas = frameworkNames().filter((name) => name.startsWith('mocha'));
  assert.deepEqual(needsOfSample(t, 'local'), NOTHING);
  assert.deepEqual(needsOfSample(t, 'jest'), { ...NOTHING, frameworks: ['jest-30'] });
  assert.deepEqual(needsOfSample(t, 'mochas'), { ...NOTHING, frameworks: mochas });
  assert.deepEqual(needsOfSample(t, 'ruby'), { ...NOTHING, packages: FOR_RUBY });
});

test('a test needs what its helpers need', (t) => {
  assert.deepEqual(needsOfSample(t, 'sync'), { ...NOTHING, packages: ['rsync'] });
  assert.deepEqual(needsOfSample(t, 'listener'), {
    ...NOTHING,
    packages: ['rabbitmq-server', 'rsync'],
    tools: ['broker'],
  });
});
