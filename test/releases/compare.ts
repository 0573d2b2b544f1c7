// The tests of this folder hold two promises. A program written against a release keeps working, and what a
// release stored opens whole. They take their expectations from the first release itself, by running it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { firstRelease } from '../../scripts/first-release.js';
import { BINARY } from '../support/project.ts';

export const FIRST_ROOT = firstRelease();
export const FIRST_BINARY = join(FIRST_ROOT, 'bin', 'gorgon.js');

export const firstFile = (path) => fs.readFileSync(join(FIRST_ROOT, path), 'utf8');

/** The JSON Schema of `gorgon` or `gorgon_listener`. */
export const firstSchema = (name) => JSON.parse(firstFile(`dist/schemas/${name}.schema.json`));

/** Runs a scenario with each binary. Returns what it gave for the first release, and for this one. */
export async function withBoth(scenario) {
  const [first, current] = await Promise.all([scenario(FIRST_BINARY), scenario(BINARY)]);
  return { first, current };
}

/** This release may add to a list, but not drop from it. `samples` show that the first's list was read at all. */
export function assertKept({ first, current }, samples) {
  const missing = (wanted, list) => [...new Set(wanted)].filter((item) => !list.includes(item));
  assert.deepEqual(
    missing(samples, first),
    [],
    `not found for the first release, among:\n${first.join('\n')}`,
  );
  assert.deepEqual(missing(first, current), [], 'the first release had these');
}

/** Each field with its type, as `files[].attempts[].worker: number`. */
export function fieldsOf(value, path = '') {
  if (Array.isArray(value))
    return [`${path}: array`, ...value.flatMap((item) => fieldsOf(item, `${path}[]`))];
  if (!(value instanceof Object)) return [`${path}: ${value === null ? 'null' : typeof value}`];
  return Object.entries(value).flatMap(([key, inner]) => fieldsOf(inner, path ? `${path}.${key}` : key));
}

/** The files of a project whose tests are these shell scripts. */
export const shellSuite = (scripts, config = {}) => ({
  'gorgon.json': { command: ['sh', '{file}'], files: ['*.sh'], ...config },
  ...scripts,
});
