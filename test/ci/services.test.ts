import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hiddenAxes } from '../../src/originator/ci/github-matrix.ts';
import { findPipeline } from '../../src/originator/ci/pipeline.ts';
import { tempFolder, writeFiles } from '../support/project.ts';

const SERVICES = {
  'GitHub Actions': {
    env: {
      GITHUB_RUN_ID: '7',
      GITHUB_RUN_ATTEMPT: '1',
      GITHUB_JOB: 'test',
      GITHUB_ACTION: '__run',
      RUNNER_NAME: 'a',
    },
    same: [{ RUNNER_NAME: 'b' }, { GITHUB_RUN_ATTEMPT: '2' }],
    other: [{ GITHUB_RUN_ID: '8' }, { GITHUB_JOB: 'e2e' }, { GITHUB_ACTION: '__run_2' }],
  },
  GitLab: {
    env: { CI_PIPELINE_ID: '7', CI_JOB_ID: '70', CI_JOB_NAME: 'test 1/4' },
    same: [{ CI_JOB_NAME: 'test 2/4' }, { CI_JOB_ID: '71' }],
    other: [{ CI_PIPELINE_ID: '8' }, { CI_JOB_NAME: 'test: [mysql]' }],
  },
  CircleCI: {
    env: {
      CIRCLE_WORKFLOW_WORKSPACE_ID: 'w',
      CIRCLE_WORKFLOW_ID: 'w',
      CIRCLE_JOB: 'test',
      CIRCLE_NODE_INDEX: '0',
    },
    same: [{ CIRCLE_NODE_INDEX: '1' }, { CIRCLE_WORKFLOW_ID: 'again', CIRCLE_BUILD_NUM: '9' }],
    other: [{ CIRCLE_WORKFLOW_WORKSPACE_ID: 'x' }, { CIRCLE_JOB: 'test-mysql' }],
  },
  Buildkite: {
    env: {
      BUILDKITE_BUILD_ID: 'b',
      BUILDKITE_STEP_ID: 's',
      BUILDKITE_PARALLEL_JOB: '0',
      BUILDKITE_LABEL: 'test 0',
    },
    same: [{ BUILDKITE_PARALLEL_JOB: '1', BUILDKITE_LABEL: 'test 1' }, { BUILDKITE_RETRY_COUNT: '1' }],
    other: [{ BUILDKITE_BUILD_ID: 'c' }, { BUILDKITE_STEP_ID: 't' }, { BUILDKITE_PARALLEL_JOB: undefined }],
  },
};

for (const [service, { env, same, other }] of Object.entries(SERVICES)) {
  test(`on ${service}, nodes and re-runs have one id, and other steps and runs another`, () => {
    const { id } = findPipeline(env);
    for (const change of same) assert.equal(findPipeline({ ...env, ...change }).id, id);
    for (const change of other) assert.notEqual(findPipeline({ ...env, ...change }).id, id);
    assert.equal(findPipeline(env, 'given').id, 'given');
  });
}

test("a GitHub matrix's values count unless they number the nodes, choose a runtime or only label", (t) => {
  const workspace = tempFolder(t);
  const axesOf = (matrix, steps) => {
    writeFiles(workspace, {
      '.github/workflows/ci.yml': { jobs: { test: { strategy: { matrix }, steps } } },
    });
    const ref = 'team/app/.github/workflows/ci.yml@refs/heads/main';
    return hiddenAxes({ GITHUB_WORKSPACE: workspace, GITHUB_WORKFLOW_REF: ref, GITHUB_JOB: 'test' });
  };
  const usual = [
    { with: { 'node-version': '${{ matrix.version }}', name: '${{ matrix.db }}' } },
    { run: 'echo ${{ matrix.shard }}' },
  ];
  const matrix = { shard: [1, 2, 3], version: [20, 22], db: ['pg', 'mysql'], api: [1, 2] };
  assert.deepEqual(axesOf(matrix, usual), []);
  assert.deepEqual(axesOf(matrix, [{ env: { DB: '${{ matrix.db }}', API: '${{ matrix.api }}' } }]), [
    'matrix.db',
    'matrix.api',
  ]);
  assert.deepEqual(axesOf('${{ fromJSON(needs.plan.outputs.matrix) }}', usual), ['matrix.shard']);
  assert.deepEqual(hiddenAxes({ GITHUB_JOB: 'test' }), []);
});
