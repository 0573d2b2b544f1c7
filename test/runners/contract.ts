import assert from 'node:assert/strict';
import fs from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import { cluster, isAlive } from '../support/cluster.ts';
import { assertExit, processesOf, project, tempFolder, until } from '../support/project.ts';
import { RUNS_ALL } from '../support/tier.ts';
import { bisectContract } from './bisect.ts';
import { endingsContract } from './endings.ts';

/**
 * What every runner must do, through the built binary. A dialect is `javascript()` or its like, and:
 *
 * - `label`; `framework` and `node`, as for `project`
 * - `files`: the project's config. It must find every `path(stem)`, also in subfolders.
 * - `config`: gorgon.json
 * - `native`: the framework's own command, to which paths are added
 * - `setupFile(source)`: the files that make `source` run before the tests of every worker or file
 * - `globalSetup(marks)`: where the framework has one, the files of a global set-up that sets FROM_SETUP
 *   to `yes` and appends `up <GORGON_LISTENER>` to `<marks>/events`; its teardown appends `down …`
 * - `hangsOnOpenHandle`: the framework alone would hang after `bodies.leaveOpen`
 * - what `endings.ts` and `bisect.ts` ask for
 * - `bisects`: whether `bisect.ts` runs. By default only `npm run test:all` runs it, unless `brief`.
 * - `brief`: only the first test, for another version, or a runner that shares most of its code with one
 *
 * A behaviour that the language does not have is left out of `bodies`.
 */
export function runnerContract(dialect) {
  const { bodies: does, path, source } = dialect;
  const one = (body) => source([['it', body]]);
  const projectOf = (t, tests, more = {}, config = {}) => {
    const files = Object.fromEntries(Object.entries(tests).map(([stem, text]) => [path(stem), text]));
    const gorgon = { ...dialect.config, ...config };
    return project(t, { ...dialect.files, ...files, 'gorgon.json': gorgon, ...more }, dialect);
  };
  const lines = (marks, name) => fs.readFileSync(join(marks, name), 'utf8').split('\n').slice(0, -1);
  const childOf = (marks) =>
    until(() => fs.existsSync(join(marks, 'child')) && Number(lines(marks, 'child')[0]), 'a child');

  describe(`the ${dialect.label} runner`, () => {
    test('gives each file its true result, whatever the files before it did', async (t) => {
      const marks = tempFolder(t);
      const odd = dialect.oddStems ?? ['app/(main)/[id]/page', '-x', 'größe test'];
      const p = projectOf(t, {
        ...Object.fromEntries(odd.map((stem) => [stem, one(does.mark(marks, 'odd'))])),
        exits: source([
          ['first', does.pass()],
          ['second', does.exitZero()],
          ['third', does.fail('never reached')],
        ]),
        killed: one(does.killSelf()),
        broken: dialect.broken,
        twins: source([
          ['same', does.pass()],
          ['same', does.fail('the second twin')],
        ]),
        circular: one(does.failCircular()),
        junk: one(does.printJunk()),
        controls: one(does.fail('esc \x1b]0;title\x07 \x1b[2J nul \0 ]]> </script>')),
      });
      const run = await p.start(['--workers', '1']);
      const file = (stem) => run.file(path(stem));

      assertExit(run, 1);
      assert.deepEqual(
        odd.map((stem) => file(stem).status),
        odd.map(() => 'passed'),
        run.output,
      );
      assert.equal(lines(marks, 'odd').length, odd.length);
      assert.match(file('exits').status, /crashed|failed/);
      assert.equal(file('killed').status, 'crashed');
      assert.match(run.output, /SIGKILL[^]*last words/);
      assert.equal(file('broken').status, 'failed');
      assert.match(run.output, dialect.syntaxError);
      assert.deepEqual(
        file('twins')
          .tests.map(({ status }) => status)
          .toSorted(),
        ['failed', 'passed'],
      );
      assert.match(file('circular').tests[0].message, /went round/);
      assert.deepEqual([file('junk').status, file('junk').tests.length], ['passed', 1]);
      assert.equal(file('controls').status, 'failed');
      for (const control of ['\x1b', '\x07', '\0']) assert.ok(!run.output.includes(control));
    });
    if (dialect.bisects ?? (RUNS_ALL && !dialect.brief)) bisectContract(dialect, projectOf);
    if (dialect.brief) return;

    endingsContract(dialect, projectOf);

    test('gives a failure the native command that runs that file alone', async (t) => {
      const marks = tempFolder(t);
      const stem = dialect.oddStems?.[0] ?? 'app/(main)/[id]/page';
      const p = projectOf(t, {
        [stem]: one(does.fail('on its own too')),
        other: one(does.mark(marks, 'other')),
      });
      const run = await p.start([path(stem)]);
      const { reproduce } = run.file(path(stem));
      assert.ok(run.output.includes(`Run it alone: ${reproduce}\n`), run.output);

      const PATH = [dirname(dialect.node ?? process.execPath), process.env.PATH].join(delimiter);
      const native = await p.run(['sh', '-c', reproduce], { env: { PATH } });
      assert.notEqual(native.exitCode, 0, native.output);
      assert.match(native.output, /on its own too/);
      assert.deepEqual(fs.readdirSync(marks), []);
    });

    test('retries a flaky file, and hides neither a load error nor a failing twin', async (t) => {
      const p = projectOf(t, {
        flaky: source([
          ['steady', does.pass()],
          ['shaky', does.failOnce(tempFolder(t))],
        ]),
        broken: dialect.broken,
        twins: source([
          ['same', does.fail('the first twin')],
          ['same', does.pass()],
        ]),
      });
      const run = await p.start(['--workers', '1', '--retries', '2']);
      const [flaky, broken, twins] = ['flaky', 'broken', 'twins'].map((stem) => run.file(path(stem)));

      assertExit(run, 1);
      assert.deepEqual(
        flaky.attempts.map(({ status }) => status),
        ['failed', 'passed'],
      );
      assert.deepEqual(flaky.tests.map(({ status }) => status).toSorted(), ['flaky', 'passed']);
      assert.deepEqual([broken.status, broken.attempts.length], ['failed', 1]);
      assert.match(run.output, dialect.syntaxError);
      assert.deepEqual([twins.status, twins.attempts.length, twins.tests.length], ['failed', 3, 2]);
    });

    test('times out a file that spins, ends its whole tree, and goes on', async (t) => {
      const marks = tempFolder(t);
      const p = projectOf(t, {
        spins: one(`${does.spawnChild(marks)}\n${does.spin()}`),
        z: one(does.pass()),
      });
      const run = p.begin(['--workers', '1', '--timeout', '10']);
      const child = await childOf(marks);
      await run.printed(/Still running after 10 s/);
      assert.ok(!isAlive(child));

      const ended = await run.finished;
      assertExit(ended, 1);
      assert.deepEqual(
        [ended.file(path('spins')).status, ended.file(path('z')).status],
        ['timed_out', 'passed'],
      );
    });

    test('reports a file that exhausts memory as crashed', async (t) => {
      const p = projectOf(
        t,
        { greedy: one(does.exhaustMemory()), z: one(does.pass()) },
        {},
        { env: { ...dialect.config?.env, ...dialect.smallHeap } },
      );
      const run = await p.start(['--workers', '1']);

      assertExit(run, 1);
      assert.deepEqual(
        [run.file(path('greedy')).status, run.file(path('z')).status],
        [dialect.outOfMemoryStatus ?? 'crashed', 'passed'],
      );
      assert.match(run.output, /ran out of memory|MemoryError/);
    });

    test('cuts a huge failure in the middle, and ends though a file leaves a handle open', async (t) => {
      const run = await projectOf(t, { huge: one(does.failHuge()), open: one(does.leaveOpen()) }).start();

      assertExit(run, 1);
      const { message } = run.file(path('huge')).tests[0];
      assert.match(message, /HEAD[^]*cut by Gorgon/);
      assert.ok(message.length <= 32 * 1024);
      assert.equal(run.file(path('open')).status, 'passed');
      if (dialect.hangsOnOpenHandle) assert.ok(run.output.includes(path('open')), run.output);
    });

    if (does.throwLater) {
      test('fails on a late throw exactly when the framework does, and names its file', async (t) => {
        const p = projectOf(t, {
          late: source([
            ['throws later', does.throwLater()],
            ['waits', does.wait()],
          ]),
          z: one(does.wait()),
        });
        const native = await p.run([...dialect.native, path('late'), path('z')]);
        const run = await p.start(['--workers', '1']);

        assertExit(run, native.exitCode === 0 ? 0 : 1);
        assert.equal(run.file(path('z')).status, 'passed');
        if (native.exitCode !== 0)
          assert.ok(run.output.includes('too late') && run.output.includes(path('late')), run.output);
      });
    }

    if (dialect.setupFile) {
      test('gives up, with the error once, when a set-up file kills every worker', async (t) => {
        const tests = Object.fromEntries('abcdefgh'.split('').map((stem) => [stem, one(does.pass())]));
        const run = await projectOf(t, tests, dialect.setupFile(dialect.fatalSetup)).start([
          '--workers',
          '1',
        ]);

        assertExit(run, 3);
        assert.equal(run.output.split('set-up says no').length, 2, run.output);
        assert.equal(run.report.totals.files.passed, 0);
      });
    }

    test('leaves no process after Ctrl-C, and lists every file that did not pass', async (t) => {
      const marks = tempFolder(t);
      const p = projectOf(t, {
        spins: one(`${does.spawnChild(marks)}\n${does.spin()}`),
        z: one(does.pass()),
      });
      const run = p.begin(['--workers', '1']);
      await childOf(marks);
      run.child.kill('SIGINT');

      const ended = await run.finished;
      assertExit(ended, 130);
      assert.deepEqual(
        processesOf(t).filter(({ command }) => !command.includes('gorgon-reaper')),
        [],
      );
      const unfinished = ended.report.files
        .filter(({ status }) => status !== 'passed')
        .map((file) => file.path);
      assert.ok(unfinished.includes(path('spins')));
      assert.deepEqual(JSON.parse(p.read('.gorgon/failed.json')).toSorted(), unfinished.toSorted());
    });

    test('runs on listeners, with any global set-up once on each and its teardown last', async (t) => {
      const marks = tempFolder(t);
      const pool = cluster(t);
      await pool.listeners(['box-1', 'box-2'], { slots: 2, node: dialect.node });
      const tests = Object.fromEntries(
        'abcde'.split('').map((stem) => [stem, one(does.mark(marks, 'events'))]),
      );
      const p = projectOf(
        t,
        { ...tests, fails: one(does.fail('on purpose')) },
        dialect.globalSetup?.(marks),
        { job: { install: false } },
      );
      const run = await p.start(pool.flags);

      assertExit(run, 1);
      assert.equal(run.report.totals.files.passed, 5, run.output);
      assert.ok(!JSON.stringify(run.report).includes('/work/box-'), 'a workspace path is in the report');
      const events = lines(marks, 'events');
      for (const box of new Set(run.report.files.map((file) => file.attempts[0].listener))) {
        const own = events.filter((line) => line.includes(box));
        if (dialect.globalSetup) assert.deepEqual([own.shift(), own.pop()], [`up ${box}`, `down ${box}`]);
        for (const line of own)
          assert.match(line, dialect.globalSetup ? /^box-\d [12] yes$/ : /^box-\d [12] $/);
      }
    });
  });
}
