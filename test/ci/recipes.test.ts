import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parse } from 'yaml';
import { currentBin } from '../../scripts/conda.js';
import { hiddenAxes } from '../../src/originator/ci/github-matrix.ts';
import { assertExit, project, ROOT } from '../support/project.ts';

const manual = fs.readFileSync(join(ROOT, 'docs/guide/ci.md'), 'utf8');
const recipes = [...manual.matchAll(/```yaml\n([^]*?)```/g)].map(([, recipe]) => recipe);

test("the manual's four recipes are YAML that calls gorgon ci, and GitHub's passes actionlint", async (t) => {
  assert.deepEqual(
    recipes.map((recipe) => JSON.stringify(parse(recipe)).includes('npx gorgon ci')),
    [true, true, true, true],
  );
  const path = '.github/workflows/test.yml';
  const app = project(t, { [path]: recipes[0] });
  assertExit(await app.run([join(currentBin('actionlint'), 'actionlint'), path]), 0);
  assert.deepEqual(
    hiddenAxes({ GITHUB_WORKSPACE: app.dir, GITHUB_WORKFLOW_REF: `a/b/${path}@main`, GITHUB_JOB: 'test' }),
    [],
  );
});
