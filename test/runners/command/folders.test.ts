import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cluster } from '../../support/cluster.ts';
import { assertExit, project } from '../../support/project.ts';
import { resultsOf } from '../as-native.ts';

const statuses = ({ report }) => report.files.map(({ path, status }) => `${path} ${status}`).toSorted();

for (const where of ['here', 'on a listener']) {
  test(`folders run ${where}, are timed, and are run again alone`, async (t) => {
    const app = project(t, {
      'gorgon.json': {
        command: ['sh', '-c', 'echo "got <$1>"; test ! -e "$1/bad"', 'sh', '{file}'],
        files: ['**/'],
        job: { install: false },
      },
      bad: '',
      'pkg/bad': '',
      'pkg/a/good': '',
    });
    const pool = where === 'here' ? undefined : cluster(t);
    await pool?.listener('box', { slots: 2 });
    const flags = pool?.flags ?? [];

    const run = await app.start(flags);
    assertExit(run, 1);
    assert.deepEqual(statuses(run), ['. failed', 'pkg failed', 'pkg/a passed']);
    assert.match(run.output, /got <\.>/);
    assert.match(run.output, /got <\.\/pkg>/);
    assert.match(run.file('.').reproduce, / sh \.$/);
    assert.match(run.file('pkg').reproduce, / sh \.\/pkg$/);
    assert.ok('pkg/a' in JSON.parse(app.read('.gorgon/runtimes.json')));
    const listed = await app.gorgon(['start', '--failed', '--list']);
    assert.deepEqual(listed.stdout.trim().split('\n').toSorted(), ['.', 'pkg']);
    assert.deepEqual(statuses(await app.start([...flags, '--failed'])), ['. failed', 'pkg failed']);
  });
}

const xml = (name, inside = '') => `'<testsuite><testcase name="${name}">${inside}</testcase></testsuite>'`;

test('a report may be a folder or the front of several paths, and an empty one fails', async (t) => {
  const run = await project(t, {
    'gorgon.json': { command: ['sh', '{file}', '{junit}'], files: ['*.sh'] },
    'folder.sh': `mkdir "$1" "$1/deep"; cd "$1"; echo ${xml('a')} >a.xml; echo ${xml('b', '<failure/>')} >deep/b.xml`,
    'front.sh': `echo ${xml('c')} >"$1-1.xml"; echo ${xml('d')} >"$1-2.xml"`,
    'others.sh': `mkdir "$1"; cd "$1"; echo ${xml('e')} >e.xml; echo '<summary/>' >s.xml; echo x >e.txt`,
    'cut.sh': `mkdir "$1"; cd "$1"; echo ${xml('f')} >f.xml; echo '<testsuite>' >g.xml`,
    'empty.sh': 'mkdir "$1"',
    'no-junit.sh': `mkdir "$1"; echo '<summary/>' >"$1/s.xml"`,
  }).start();
  assert.deepEqual(statuses(run), [
    'cut.sh failed',
    'empty.sh failed',
    'folder.sh failed',
    'front.sh passed',
    'no-junit.sh failed',
    'others.sh passed',
  ]);
  assert.deepEqual(resultsOf(run), ['a passed', 'b failed', 'c passed', 'd passed', 'e passed', 'f passed']);
  assert.match(run.output, /g\.xml: The JUnit report cannot be read/);
});

test('the folder exists where the command shows that it is one', async (t) => {
  const forms = [['{junit}/'], ['--junit-directory', '{junit}'], ['-DreportsDirectory={junit}']];
  const run = await project(t, {
    'gorgon.json': {
      suites: forms.map((form, at) => ({
        name: `s${at}`,
        command: ['sh', '{file}', ...form],
        files: ['a.sh'],
      })),
    },
    'a.sh': `for last; do :; done; echo ${xml('a')} >"\${last#*=}/a.xml"`,
  }).start();
  assertExit(run, 0);
  assert.equal(resultsOf(run).length, 3);
});
