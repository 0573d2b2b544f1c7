import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Callbacks } from '../../src/callbacks/callbacks.ts';
import { CALLBACK_NAMES } from '../../src/protocol/callbacks.ts';
import { cluster, isAlive } from '../support/cluster.ts';
import { assertExit, project, tempFolder, until, userEnv } from '../support/project.ts';

const IN_ORDER = [...CALLBACK_NAMES.slice(0, 4), 'test', ...CALLBACK_NAMES.slice(4)];

/** Its callbacks and tests append lines to $EVENTS. Files with a #! line are made executable. */
function withEvents(t, config, files) {
  const path = join(tempFolder(t), 'events');
  fs.writeFileSync(path, '');
  const p = project(t, { 'gorgon.json': { ...config, env: { EVENTS: path } }, ...files });
  for (const [name, text] of Object.entries(files))
    if (text.startsWith('#!')) fs.chmodSync(join(p.dir, name), 0o755);
  return { ...p, events: () => fs.readFileSync(path, 'utf8').split('\n').slice(0, -1) };
}

const SHELL_TEST = { command: ['sh', '{file}'], files: ['*.t'] };
const NOTE = `def note(*words) = File.write(ENV['EVENTS'], "#{words.join(' ')}\\n", mode: 'a')`;

test('a config of 0.11 runs on a listener, with each method of its callback class called where it belongs', async (t) => {
  const pool = cluster(t);
  const listening = pool.listener('box-1');
  const p = withEvents(
    t,
    {
      files: ['spec/**/*_spec.rb', 'test/**/*_test.rb'],
      failed_files: 'tmp/gorgon-failed-files.json',
      runtime_file: 'gorgon-runtime-file.json',
      originator_log_file: 'log/gorgon-originator.log',
      job: { sync: { exclude: ['.git', 'log', 'tmp'] }, callbacks: { callbacks_class_file: 'callbacks.rb' } },
    },
    {
      'gorgon_secret.json': JSON.stringify({ connection: pool.url }),
      'gorgon-runtime-file.json': '{"./test/b_test.rb": 9.5, "spec/a_spec.rb": 0.1}',
      Gemfile: `gem 'rspec'\ngem 'minitest'`,
      'callbacks.rb': `${NOTE}
        class Mine < Gorgon::DefaultCallbacks
          def before_originate
            note __method__
            File.write('made-before-the-sync', '')
            @cluster = '${pool.id}'
          end
          def after_sync
            note __method__, File.exist?('made-before-the-sync'), ENV['BUNDLE_GEMFILE'].nil?
            ENV['SYNCED'] = 'synced'
          end
          def before_creating_workers
            pid, _, out, = Open4.popen4('echo bundled $BUNDLE_GEMFILE')
            Process.waitpid2(pid)
            note __method__, out.read.match?(/Gemfile/)
            $host = Process.pid
          end
          def before_start = note(__method__, Process.ppid == $host, ($worker = Process.pid) != $host)
          def after_complete = note(__method__, Process.pid == $worker)
          def after_creating_workers = note(__method__, Process.pid == $host)
          def after_job_finishes = note(__method__, @cluster == '${pool.id}', File.read('tmp/gorgon-failed-files.json').delete(" \\n"))
        end
        Gorgon.callbacks = Mine.new`,
      'spec/a_spec.rb': `describe('a') { it('fails') { note 'spec'; raise } }`,
      'test/b_test.rb': `require 'minitest/autorun'
        class BTest < Minitest::Test; def test_it = note('test', ENV['SYNCED'], Process.pid == $worker); end`,
    },
  );
  await listening;
  const run = await p.start();

  assertExit(run, 1);
  assert.doesNotMatch(run.output, /warning/);
  assert.deepEqual(p.events(), [
    'before_originate',
    'after_sync true true',
    'before_creating_workers true',
    'before_start true true',
    'spec',
    'test synced true',
    'after_complete true',
    'after_creating_workers true',
    'after_job_finishes true ["spec/a_spec.rb"]',
  ]);
  const times = Object.entries(JSON.parse(p.read('gorgon-runtime-file.json')));
  assert.deepEqual(times.map(([path]) => path).toSorted(), ['spec/a_spec.rb', 'test/b_test.rb']);
  assert.ok(times[0][1] >= times[1][1]);
  assert.ok(p.exists('log/gorgon-originator.log'));
});

test('a config of 0.3 loads each Ruby file when its callback is due', async (t) => {
  const callbacks = Object.fromEntries(CALLBACK_NAMES.map((name) => [name, `gorgon/${name}.rb`]));
  const p = withEvents(
    t,
    { files: ['test/**/*_test.rb'], job: { sync_exclude: ['.git'], callbacks } },
    {
      ...Object.fromEntries(CALLBACK_NAMES.map((name) => [callbacks[name], `${NOTE}\nnote '${name}'`])),
      'test/a_test.rb': `require 'test/unit'\nclass ATest < Test::Unit::TestCase; def test_it = note('test'); end`,
    },
  );

  assertExit(await p.start(), 0);
  assert.deepEqual(p.events(), IN_ORDER);
});

test('every kind of callback hands its variables to the tests of any runner', async (t) => {
  const p = withEvents(
    t,
    {
      ...SHELL_TEST,
      job: {
        callbacks: {
          callbacks_class_file: 'all.ts',
          before_originate: 'script.cjs',
          after_sync: 'function.mjs',
          before_creating_workers: 'ruby.rb',
          before_start: 'program',
        },
      },
    },
    {
      'all.ts': `
        import { appendFileSync } from 'node:fs';
        import { createServer, type Server } from 'node:net';
        const note = ({ name }: { name: string }): void => appendFileSync(process.env.EVENTS!, name + '\\n');
        export default class {
          server?: Server;
          before_originate = note; afterSync = note; beforeStart = note; afterComplete = note; afterJobFinishes = note;
          beforeCreatingWorkers(call) { note(call); this.server = createServer().listen(0, '127.0.0.1'); }
          afterCreatingWorkers(call) { if (this.server?.listening) note(call); }
        }`,
      'script.cjs': `setTimeout(() => { process.env.A = 'script'; console.log('hello from a callback'); });`,
      'function.mjs': `export default async () => { process.env.B = process.env.A + ' größe "😀"\\n'; };`,
      'ruby.rb': `ENV['C'] = ENV['B'].sub("\\n", '!')`,
      program: `#!/bin/sh\nsleep 600 &\necho "D=db=$GORGON_WORKER_ID" >> "$GORGON_ENV"\necho "SERVER=$!" >> "$GORGON_ENV"`,
      'a.t': `kill -0 $SERVER && echo test >> "$EVENTS" && echo "$C $D" > seen`,
    },
  );
  const run = await p.start(['--workers', '1']);

  assertExit(run, 0);
  assert.match(run.output, /hello from a callback/);
  assert.deepEqual(p.events(), IN_ORDER);
  assert.equal(p.read('seen'), 'script größe "😀"! db=1\n');
});

test('a failing callback takes its listener out with its output, and the clean-ups still run', async (t) => {
  const pool = cluster(t);
  await pool.listeners(['good', 'bad']);
  const p = withEvents(
    t,
    { ...SHELL_TEST, job: { callbacks: { callbacks_class_file: 'all' } } },
    {
      all: `#!/bin/sh
        echo "$1 $GORGON_LISTENER" >> "$EVENTS"
        if [ "$1 $GORGON_LISTENER" = 'before_start bad' ]; then echo 'no room for a database'; exit 7; fi`,
      ...Object.fromEntries(
        ['a.t', 'b.t'].map((name) => [
          name,
          `until grep -q 'after_creating_workers bad' "$EVENTS"; do sleep 0.05; done`,
        ]),
      ),
    },
  );
  const run = await p.start(pool.flags);

  assertExit(run, 0);
  assert.match(
    run.output,
    /Out of this job: bad\. The before_start callback \(all\) exited with code 7\.\s+no room for a/,
  );
  assert.deepEqual(
    p.events().filter((line) => line.endsWith(' bad')),
    CALLBACK_NAMES.slice(1, -1).map((name) => `${name} bad`),
  );
});

test("Ruby's clean-ups run after a killed worker and after Ctrl-C", async (t) => {
  const p = withEvents(
    t,
    { files: ['test/*_test.rb'], job: { callbacks: { callbacks_class_file: 'callbacks.rb' } } },
    {
      'callbacks.rb': `${NOTE}
        Gorgon.callbacks = Class.new(Gorgon::DefaultCallbacks) do
          def before_start = note('create', ENV['DB'] = "db-#{File.readlines(ENV['EVENTS']).size}")
          def after_complete = note('drop', ENV['DB'])
          def after_creating_workers = note(__method__)
          def after_job_finishes = note(__method__, ENV['GORGON_STATUS'])
        end.new`,
      'test/a_test.rb': `Process.kill('KILL', Process.pid) # the longer file runs first`,
      'test/b_test.rb': `note 'waiting'; sleep`,
    },
  );
  const run = p.begin(['--workers', '1']);
  await until(() => p.events().includes('waiting'), 'the second file');
  run.child.kill('SIGINT');

  assertExit(await run.finished, 130);
  assert.deepEqual(p.events(), [
    'create db-0',
    'drop db-0',
    'create db-2',
    'waiting',
    'drop db-2',
    'after_creating_workers',
    'after_job_finishes cancelled',
  ]);
});

test('a callback that raises or is missing is named, and the run is not green', async (t) => {
  const runWith = (callbacks) =>
    withEvents(
      t,
      { files: ['*_test.rb'], job: { callbacks } },
      {
        'a_test.rb': '',
        'raises.rb': `puts 'about to'; raise 'give up'`,
        'throws.js': `throw new Error('give up')`,
      },
    ).start();
  const [setUp, cleanUp, last, missing] = await Promise.all([
    runWith({ before_creating_workers: 'raises.rb' }),
    runWith({ after_complete: 'raises.rb' }),
    runWith({ after_job_finishes: 'throws.js' }),
    runWith({ after_sync: 'gone.rb' }),
  ]);

  assertExit(setUp, 3);
  assert.match(setUp.output, /before_creating_workers callback \(raises\.rb\) failed: .*give up[^]*about to/);
  assertExit(cleanUp, 1);
  assert.match(cleanUp.output, /after_complete callback \(raises\.rb\) failed: .*give up[^]*about to/);
  assertExit(last, 3);
  assert.match(last.output, /after_job_finishes callback \(throws\.js\) failed: Error: give up/);
  assertExit(missing, 3);
  assert.match(missing.output, /"job\.callbacks\.after_sync" names gone\.rb, and there is no such file/);
});

test('a callback that hangs is ended with its children, and one that cannot be used says why', async (t) => {
  const p = withEvents(
    t,
    {},
    {
      hangs: `#!/bin/sh\nsleep 600 &\necho "waiting for $!"\nwait`,
      garbles: `#!/bin/sh\necho 'export A=hunter2' > "$GORGON_ENV"`,
      plain: '',
    },
  );
  const files = { after_sync: 'hangs', before_start: 'garbles', after_complete: 'plain' };
  const callbacks = new Callbacks({ files, root: p.dir, env: userEnv(t) });
  t.after(() => callbacks.close());

  const { message } = await callbacks.call('after_sync', 3000).catch((error) => error);
  assert.match(message, /^The after_sync callback \(hangs\) was still running after 3 s\.\nwaiting for \d+$/);
  assert.ok(!isAlive(Number(/\d+$/.exec(message)[0])));
  await assert.rejects(callbacks.call('before_start', 60_000), {
    message: /^(?!.*hunter2).*line 1 is not NAME=value/,
  });
  await assert.rejects(callbacks.call('after_complete', 60_000), { hint: /chmod \+x/ });
});

test('a Ruby suite and another share one before_creating_workers, and after_sync can mend an install', async (t) => {
  const pool = cluster(t);
  const listening = pool.listener('box-1');
  const p = withEvents(
    t,
    {
      suites: [SHELL_TEST, { files: ['*_test.rb'] }],
      job: {
        install: ['test', '-e', 'credentials'],
        callbacks: { after_sync: 'mend.rb', before_creating_workers: 'prepare.rb' },
      },
    },
    {
      'mend.rb': `${NOTE}\nnote 'mended'\nFile.write('credentials', '')`,
      'prepare.rb': `${NOTE}\nnote 'prepared'\nENV['READY'] = 'yes'`,
      'a.t': 'echo "shell $READY" >> "$EVENTS"',
      'a_test.rb': `note 'ruby', ENV['READY']`,
    },
  );
  await listening;

  assertExit(await p.start(pool.flags), 0);
  assert.deepEqual(p.events().toSorted(), ['mended', 'prepared', 'ruby yes', 'shell yes']);
});
