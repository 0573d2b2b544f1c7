import assert from 'node:assert/strict';
import { parseXml } from '@rgrove/parse-xml';
import { cluster } from '../support/cluster.ts';
import { assertExit, project } from '../support/project.ts';

/**
 * Runs a project natively, and on two listeners of one slot. `read(app)` gives what its reporters wrote, which
 * must be the same. The project's files must meet, so that both listeners get some. Returns Gorgon's side.
 */
export async function assertSameReport(t, { files, native, exitCode, read, args = [], ...options }) {
  const copy = () =>
    project(t, { ...files, 'gorgon.json': { ...files['gorgon.json'], job: { install: false } } }, options);
  const [reference, app, pool] = [copy(), copy(), cluster(t)];
  const [natively] = await Promise.all([reference.run(native), pool.listeners(['one', 'two'], options)]);
  assert.equal(natively.exitCode, exitCode, natively.output);

  const run = await app.start([...pool.flags, ...args]);
  assertExit(run, exitCode);
  assert.deepEqual(run.report.problems, []);
  const listeners = run.report.files.map(({ attempts }) => attempts.at(-1).listener);
  assert.deepEqual([...new Set(listeners)].toSorted(), ['one', 'two']);
  assert.ok(read(reference).length > 2);
  assert.deepEqual(read(app), read(reference));
  return { app, run, pool };
}

/** `classname name outcome` for each test case of a JUnit report. */
export function junitCases(xml) {
  const casesIn = (element) =>
    element.name === 'testcase' ? [element] : (element.children ?? []).flatMap(casesIn);
  return casesIn(parseXml(xml))
    .map(({ attributes, children }) => {
      const outcome = children.find(({ name }) => /^(?:failure|error|skipped)$/.test(name));
      return `${attributes.classname} ${attributes.name} ${outcome?.name ?? 'passed'}`;
    })
    .toSorted();
}

/** The report names the project's own folder, and no workspace. */
export function assertLocalPaths(text, app) {
  assert.ok(text.includes(app.dir), text);
  assert.doesNotMatch(text, /\/workspaces\//);
}
