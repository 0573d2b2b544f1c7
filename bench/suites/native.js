import { relative } from 'node:path';
import fg from 'fast-glob';
import { PYTEST_CLI } from './pytest.js';
import { RUBY_CLIS } from './ruby.js';

const NODE_REPORTER = new URL('node-reporter.js', import.meta.url).href;

const bin = (name, { suite }, ...args) => [
  process.execPath,
  `node_modules/.bin/${name}`,
  ...args,
  ...(suite.args ?? []),
];
const filesOf = ({ suite, cwd }) => fg.sync(suite.files, { cwd }).toSorted();

/**
 * Each framework's own CLI. `reference` gives whether it passed and its tests as `{file, name, status}`.
 * `timed` gives the commands to time, by label; Gorgon's time is divided by that of the first.
 */
export const NATIVE = {
  ...RUBY_CLIS,
  pytest: PYTEST_CLI,
  node: {
    reference: nodeReference,
    timed: (rig) => ({ '2 workers': [process.execPath, '--test', '--test-concurrency=2', ...filesOf(rig)] }),
  },
  vitest: {
    reference: (rig) =>
      fromReport(rig, jestTests, (out) =>
        bin(
          'vitest',
          rig,
          'run',
          '--maxWorkers=2',
          '--minWorkers=2',
          '--reporter=json',
          `--outputFile=${out}`,
        ),
      ),
    timed: (rig) => ({ '2 workers': bin('vitest', rig, 'run', '--maxWorkers=2', '--minWorkers=2') }),
  },
  jest: {
    reference: (rig) =>
      fromReport(rig, jestTests, (out) =>
        bin('jest', rig, '--maxWorkers=2', '--json', `--outputFile=${out}`),
      ),
    timed: (rig) => ({ '2 workers': bin('jest', rig, '--maxWorkers=2') }),
  },
  mocha: {
    reference: (rig) =>
      fromReport(rig, mochaTests, (out) =>
        bin('mocha', rig, '--reporter=json', `--reporter-option=output=${out}`),
      ),
    timed: (rig) => ({ '2 workers': bin('mocha', rig, '--parallel', '--jobs=2'), serial: bin('mocha', rig) }),
  },
};

async function fromReport(rig, testsOf, commandFor, reportName = 'native.json') {
  const path = rig.pathOf(reportName);
  const { exitCode } = await rig.run('native', commandFor(path));
  const report = rig.readJson(path);
  if (!report) throw new Error(`The native CLI wrote no report. See ${rig.pathOf('native.log')}`);
  const tests = testsOf(report).map((test) => ({ ...test, file: relative(rig.cwd, test.file) }));
  return { passed: exitCode === 0, tests };
}

/** Vitest writes Jest's format. */
function jestTests(report) {
  return report.testResults.flatMap(({ name: file, assertionResults }) =>
    assertionResults.map(({ ancestorTitles, title, status }) => ({
      file,
      name: [...ancestorTitles, title].join(' '),
      status: status === 'passed' || status === 'failed' ? status : 'skipped',
    })),
  );
}

function mochaTests({ passes, failures, pending }) {
  return Object.entries({ passed: passes, failed: failures, skipped: pending }).flatMap(([status, tests]) =>
    tests.map(({ file, fullTitle }) => ({ file, name: fullTitle, status })),
  );
}

/** A call for each file, two at a time: of a test that a helper declares, Node names only the helper's file. */
async function nodeReference(rig) {
  const waiting = filesOf(rig);
  const runs = [];
  const work = async () => {
    while (waiting.length > 0) {
      const file = waiting.shift();
      const testsOf = (tests) => tests.map((test) => ({ ...test, file: `${rig.cwd}/${file}` }));
      const reporter = (out) => [`--test-reporter=${NODE_REPORTER}`, `--test-reporter-destination=${out}`];
      const commandFor = (out) => [process.execPath, '--test', ...reporter(out), file];
      runs.push(await fromReport(rig, testsOf, commandFor, `native ${waiting.length}.json`));
    }
  };
  await Promise.all([work(), work()]);
  return { passed: runs.every((run) => run.passed), tests: runs.flatMap((run) => run.tests) };
}
