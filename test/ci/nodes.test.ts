import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertAllPassed, holding } from '../faults/gated.ts';
import { assertExit } from '../support/project.ts';
import { gatedPipeline, originatorFirst } from './pipeline.ts';

const namesOf = (starts, key = 'name') => starts.map((start) => start[key]).toSorted();

test('three nodes at once share the files, and each ends with the verdict and the failures', async (t) => {
  const writes = 'hold; mkdir -p out; echo made > out/$(basename $0).txt';
  const scripts = { a: writes, b: writes, c: `${writes}; echo it broke; exit 1` };
  const run = gatedPipeline(t, scripts, { config: { artifacts: ['out/*'] } });
  const ending = run.together(['one', 'two', 'three'], { args: ['--junit', 'junit.xml'] });
  assert.deepEqual(namesOf(await run.started(3), 'listener'), ['one', 'three', 'two']);
  run.release();

  const [originator, ...others] = originatorFirst(await ending);
  for (const end of [originator, ...others]) {
    assertExit(end, 1);
    assert.match(end.output, /FAIL +c\.sh[^]*it broke[^]*1 failed · 2 passed/);
    assert.deepEqual(Object.keys(JSON.parse(end.app.read('.gorgon/runtimes.json'))).toSorted(), [
      'a.sh',
      'b.sh',
      'c.sh',
    ]);
  }
  assert.equal(run.starts().length, 3);
  assert.equal(fs.readdirSync(join(originator.app.dir, 'out')).length, 3);
  assert.equal(originator.app.read('junit.xml').match(/<testcase [^>]*file="[abc]\.sh"/g).length, 3);
  for (const { output, app } of others) {
    assert.match(
      output,
      new RegExp(`CI +${originator.name} originated this run\\n +Its coverage, artifacts and reports`),
    );
    assert.doesNotMatch(app.read('junit.xml'), /\.sh/);
    assert.match(app.read('junit.xml'), /errors="1"/);
  }
});

test('a late node joins in, and one that comes after the pass says so and runs nothing', async (t) => {
  const run = gatedPipeline(t, holding(2));
  const first = run.node('first');
  await run.started(1);
  const late = run.node('late', { env: { DATABASE: 'other' } });
  assert.equal((await run.started(2))[1].listener, 'late');
  run.release();
  for (const node of [first, late]) assertAllPassed(await node.finished, 2);
  assert.match(late.output, /variables that differ on first: DATABASE\n/);

  const last = await run.node('last').finished;
  assertAllPassed(last, 2);
  assert.match(last.output, /this run has passed already, under first, so nothing ran here/);
  assert.equal(run.starts().length, 2);
});

test("a killed node's file runs on another", async (t) => {
  const run = gatedPipeline(t, holding(2));
  const first = run.node('first');
  await run.started(1);
  const doomed = run.node('doomed');
  const [, lost] = await run.started(2);
  doomed.child.kill('SIGKILL');
  await doomed.exited;
  run.release();
  assertAllPassed(await first.finished, 2);
  assert.deepEqual(
    run
      .starts()
      .slice(2)
      .map(({ name, listener }) => [name, listener]),
    [[lost.name, 'first']],
  );
});

test('when the originator is killed, one of the others takes over and both finish the run', async (t) => {
  const run = gatedPipeline(t, holding(3));
  const doomed = run.node('doomed');
  await run.started(1);
  const ending = run.together(['one', 'two']);
  await run.started(3);
  doomed.child.kill('SIGKILL');
  await run.started(5);
  run.release();

  const [heir, other] = originatorFirst(await ending);
  for (const end of [heir, other]) assertAllPassed(end, 3);
  assert.match(heir.output, /doomed is gone, so this node takes over the run/);
  assert.match(other.output, new RegExp(`doomed is gone, and ${heir.name} has taken over`));
  assert.deepEqual(namesOf(run.starts().slice(3)), ['f0', 'f1', 'f2']);
});

test('a re-run, of one node or of all, runs only what had not passed', async (t) => {
  const run = gatedPipeline(t, { a: '', b: '', bad: 'hold; [ -e "$MARKS/mended" ]' });
  run.release();
  assertExit(await run.node('one').finished, 1);
  const again = await run.node('one').finished;
  assertExit(again, 1);
  assert.match(again.output, /2 files passed in an earlier attempt, and did not run again/);

  fs.writeFileSync(join(run.marks, 'mended'), '');
  for (const end of await run.together(['one', 'two', 'three'])) {
    assertAllPassed(end, 3);
    assert.deepEqual(
      end.report.files
        .filter((file) => file.passed_earlier)
        .map(({ path }) => path)
        .toSorted(),
      ['a.sh', 'b.sh'],
    );
  }
  assert.deepEqual(namesOf(run.starts()), ['a', 'b', 'bad', 'bad', 'bad']);
});

test('steps with one run id never mix if their files, arguments, variables or commit differ', async (t) => {
  const run = gatedPipeline(t, { a: 'hold', b: 'exit 1' }, { config: { pass_env: ['DATABASE'] } });
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com'];
  run.write({ 'source.txt': 'one' });
  for (const words of [
    ['init', '-q'],
    ['add', '.'],
    ['commit', '-qm', 'first'],
  ])
    assertExit(await run.run([...git, ...words]), 0);
  const [edited, committed] = [run.checkout(), run.checkout()];
  edited.write({ 'source.txt': 'two' });
  assertExit(await committed.run([...git, 'commit', '--allow-empty', '-qm', 'second']), 0);

  const args = ['--run-id', 'same', '--cluster', run.marks.slice(-6), 'a.sh'];
  const steps = [
    run.node('plain', { args }),
    run.node('files', { args: args.slice(0, -1) }),
    run.node('arguments', { args: [...args, '--', 'more'] }),
    run.node('variable', { args, env: { DATABASE: 'mysql' } }),
    run.node('edit', { args, app: edited }),
    run.node('commit', { args, app: committed }),
  ];
  await steps[0].printed(/commit has the same run id, but differs in its commit, so it runs apart/);
  run.release();
  const ends = await Promise.all(steps.map(({ finished }) => finished));
  assert.deepEqual(
    ends.map(({ exitCode }) => exitCode),
    [0, 1, 0, 0, 0, 0],
  );
  assert.deepEqual(
    namesOf(
      run.starts().filter(({ name }) => name === 'a'),
      'listener',
    ),
    namesOf(ends),
  );
});

test('a second command in the same checkouts, with another variable, is another step', async (t) => {
  const run = gatedPipeline(t, { a: '[ "$DB" = pg ]' });
  const apps = { one: run.checkout(), two: run.checkout() };
  for (const [DB, exitCode, starts] of [
    ['pg', 0, 1],
    ['pg', 0, 1],
    ['lite', 1, 3],
  ]) {
    for (const [name, app] of Object.entries(apps))
      assertExit(await run.node(name, { app, env: { DB, OWN: name } }).finished, exitCode);
    assert.equal(run.starts().length, starts);
  }
});

test('with no broker a node says so and runs everything, and with no run id it asks for one', async (t) => {
  const run = gatedPipeline(t, { a: '', b: '' });
  const fork = await run.node('fork', { env: { GORGON_URL: '', GORGON_SECRET: '' } }).finished;
  assertAllPassed(fork, 2);
  assert.match(fork.output, /No broker is configured, so this node runs every test itself/);

  const unknown = await run.node('unknown', { env: { GITHUB_RUN_ID: undefined } }).finished;
  assertExit(unknown, 3);
  assert.match(unknown.stderr, /Cannot tell which CI run this is[^]*--run-id/);
});
