import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { RESTART_EXIT_CODE } from '../../src/listener/service/supervision.ts';
import { cluster, commandOf, isAlive } from '../support/cluster.ts';
import { assertExit, BINARY, onEnd, processesOf, project, signal, until } from '../support/project.ts';

function machine(t, config, files) {
  const box = project(t, {
    'gorgon_listener.json': { name: 'box', workspace_root: 'work', ...config },
    ...files,
  });
  onEnd(t, () =>
    processesOf(t).forEach(({ pid, command }) => command.includes('supervisor') && signal(pid, 'SIGQUIT')),
  );
  const lines = () =>
    box
      .read('work/box.log')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  /** The process id of the listener that was the nth to come up. */
  const listener = (nth) =>
    until(() => lines().filter(({ msg }) => msg === 'listening')[nth - 1]?.pid, `listener ${nth}`);
  return { ...box, lines, listener };
}

test('a daemon is up on return, refuses a twin, restarts its listener, and drains on SIGTERM', async (t) => {
  const pool = cluster(t);
  const box = machine(
    t,
    {},
    {
      // Stale, and now the number of a living process.
      'run/box.pid': `${process.pid}\n`,
      'launcher.mjs': `process.on('SIGUSR2', () => process.exit(${RESTART_EXIT_CODE}));
      await import(${JSON.stringify(BINARY)});`,
    },
  );
  const daemon = [
    process.execPath,
    'launcher.mjs',
    'listen',
    '--daemon',
    '--pidfile',
    'run/box.pid',
    ...pool.flags,
  ];
  const started = await box.run(daemon);
  assertExit(started, 0);
  assertExit(await box.gorgon(['ping', ...pool.flags]), 0);
  const pid = Number(box.read('run/box.pid'));
  assert.match(started.stdout, new RegExp(`process ${pid}\\.`));
  assert.doesNotMatch(commandOf(pid) + commandOf(await box.listener(1)), /amqp:/);

  const twin = await box.run(daemon);
  assertExit(twin, 3);
  assert.match(twin.stderr, new RegExp(`already running .* process ${pid}`));

  signal(await box.listener(1), 'SIGUSR2');
  signal(await box.listener(2), 'SIGKILL');
  await box.listener(3);
  const restarts = box.lines().filter((line) => line.pid === pid);
  assert.deepEqual(
    restarts.map(({ level }) => level),
    ['info', 'error'],
  );

  const app = project(t, {
    'gorgon.json': { command: ['sh', '{file}'], files: ['a.sh'], env: { BOX: box.dir } },
    'a.sh': `touch "$BOX/begun"; until test -e "$BOX/open"; do sleep 0.05; done; test -z "$GORGON_DAEMON$GORGON_URL"`,
  });
  const run = app.begin(pool.flags);
  await until(() => box.exists('begun'), 'the file to begin');
  signal(pid, 'SIGTERM');
  await until(() => box.read('work/box.log').includes('finishing the running files'), 'the drain');
  box.write({ open: '' });
  assertExit(await run.finished, 0);
  await until(() => !isAlive(pid), 'the daemon to end');
  assert.equal(box.exists('run/box.pid'), false);
  assert.equal(box.lines().at(-1).msg, 'stopped');
});

test('a daemon with no broker says so, and its listener does not outlive a killed supervisor', async (t) => {
  const box = machine(t, { connection: 'amqp://127.0.0.1:1' });
  const started = await box.gorgon(['listen', '--daemon']);
  assertExit(started, 0);
  assert.match(started.stderr, /^warning: Waiting for the broker: Cannot reach/);
  signal(Number(box.read('work/box.pid')), 'SIGKILL');
  await until(() => processesOf(t).length === 0, 'the listener to end');
  assertExit(await box.gorgon(['listen', '--daemon']), 0);
});

test("a daemon that cannot start gives its listener's error, and harms no file", async (t) => {
  const taken = createServer().listen(0, '127.0.0.1');
  onEnd(t, () => taken.close());
  await once(taken, 'listening');
  const box = machine(
    t,
    { connection: 'amqp://127.0.0.1:1', health_port: taken.address().port },
    { notes: 'mine' },
  );
  const failed = await box.gorgon(['listen', '--daemon']);
  assertExit(failed, 3);
  assert.match(failed.stderr, /^error: Cannot serve \/health.*EADDRINUSE.*\nGive each listener/);
  assert.equal(box.exists('work/box.pid'), false);

  const mistaken = await box.gorgon(['listen', '--pidfile', 'notes']);
  assertExit(mistaken, 3);
  assert.match(mistaken.stderr, /something other than a process id/);
  assert.equal(box.read('notes'), 'mine');
});
