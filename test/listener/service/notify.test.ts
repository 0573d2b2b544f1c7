import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { SYSTEM_PYTHON } from '../../../scripts/system-packages.js';
import { cluster } from '../../support/cluster.ts';
import { assertExit, launch, onEnd, project, tempFolder } from '../../support/project.ts';
import { cuttableLink } from '../../support/proxy.ts';

/** Prints each datagram on a line. `recv` closes a descriptor sent along, which answers a barrier. */
const RECEIVER = `
import socket, sys
inbox = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
inbox.bind(sys.argv[1])
print('bound', flush=True)
while True:
    print(inbox.recv(4096).decode().replace('\\n', '|'), flush=True)
`;

/** What systemd sets for a service, with stdout as its journal. */
const AS_SERVICE = 'export WATCHDOG_PID=$$ JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/1); exec "$@"';

test('a listener tells systemd that it is ready, alive and stopping, and hides systemd from tests', async (t) => {
  const socket = join(tempFolder(t), 'notify');
  const systemd = launch(t, [SYSTEM_PYTHON, '-c', RECEIVER, socket], {});
  await systemd.printed(/bound/);
  const pool = cluster(t);
  const link = await cuttableLink(pool.url);
  onEnd(t, link.close);
  link.refuse();
  const box = await pool.listener('box', {
    url: link.url,
    wait: false,
    wrap: ['sh', '-c', AS_SERVICE, 'sh'],
    env: { NOTIFY_SOCKET: socket, WATCHDOG_USEC: '2000000' },
  });

  await systemd.printed(/READY=1/);
  await systemd.printed(/STATUS=Waiting for the broker: Cannot reach/);
  link.mend();
  await systemd.printed(/(STATUS=Listening: idle\|WATCHDOG=1\n[^]*){3}/);

  const app = project(t, {
    'gorgon.json': { command: ['sh', '{file}'], files: ['a.sh'] },
    'a.sh': `until test -e "$GATE"; do sleep 0.05; done
      ! env | grep -E '^(NOTIFY_SOCKET|WATCHDOG_|JOURNAL_STREAM)'`,
  });
  app.write({ 'gorgon_secret.json': { env: { GATE: `${app.dir}/open` } } });
  const run = app.begin(pool.flags);
  await systemd.printed(/STATUS=Listening: 1 job running, 0 waiting, 1 slot busy/);
  box.child.kill('SIGTERM');
  await systemd.printed(/STATUS=Stopping: finishing 1 file\|WATCHDOG=1\|STOPPING=1\|EXTEND_TIMEOUT_USEC=\d+/);
  app.write({ open: '' });
  assertExit(await run.finished, 0);
  assertExit(await box.exited, 0);

  assert.match(box.stdout, /^(<[46]>.*\n)+$/);
  assert.match(box.stdout, /^<4>no broker; trying again reason="Cannot reach/m);
  assert.match(box.stdout, /^<6>listening name=box /m);
  assert.ok(!(systemd.stdout + box.output).includes(new URL(pool.url).password));
});
