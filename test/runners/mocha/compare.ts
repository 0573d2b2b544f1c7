import assert from 'node:assert/strict';

/** Each test's `status: name` under Mocha's own CLI. Its JSON report lists hooks only among the failures. */
export async function nativeTests(app, args = [], options = {}) {
  const reporter = ['--reporter', 'json', '--reporter-option', 'output=native.json'];
  const run = await app.run([process.execPath, 'node_modules/.bin/mocha', ...args, ...reporter], options);
  assert.ok(app.exists('native.json'), run.output);
  const { passes, failures, pending } = JSON.parse(app.read('native.json'));
  const lines = (tests, status) =>
    tests.filter(({ title }) => !/^"\w+ \w+" hook/.test(title)).map((test) => `${status}: ${test.fullTitle}`);
  return [...lines(passes, 'passed'), ...lines(failures, 'failed'), ...lines(pending, 'skipped')].toSorted();
}

/** The same from a run of Gorgon. To Mocha, a flaky test has passed. */
export function gorgonTests({ report }) {
  return report.files
    .flatMap(({ tests }) => tests)
    .map(({ status, name }) => `${status === 'flaky' ? 'passed' : status}: ${name}`)
    .toSorted();
}
