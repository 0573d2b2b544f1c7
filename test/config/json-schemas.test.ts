import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse } from 'jsonc-parser';
import { frameworkModules, ROOT } from '../support/project.ts';

const Ajv = createRequire(join(frameworkModules('reports'), '/'))('ajv');
const read = (path) => parse(fs.readFileSync(join(ROOT, path), 'utf8'));

const CASES = {
  gorgon: { described: 'retries', wrong: [{ retries: -1 }, { runner: 'jset' }, { job: { instal: false } }] },
  gorgon_listener: {
    described: 'worker_slots',
    wrong: [{ worker_slots: 0 }, { connection: { port: true } }],
  },
};

for (const [name, { described, wrong }] of Object.entries(CASES)) {
  test(`the schema of ${name}.json accepts the sample, flags mistakes, and explains keys`, () => {
    const schema = read(`dist/schemas/${name}.schema.json`);
    const validate = new Ajv({ keywords: ['allowComments', 'allowTrailingCommas'] }).compile(schema);
    assert.ok(validate({ $schema: 'x', ...read(`${name}.sample.json`) }), JSON.stringify(validate.errors));
    for (const config of wrong) assert.ok(!validate(config), JSON.stringify(config));
    assert.match(schema.properties[described].description, /\w+.*Default: /);
  });
}
