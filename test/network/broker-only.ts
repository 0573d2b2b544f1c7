import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  assertExit,
  BINARY,
  launch,
  onEnd,
  project,
  tempFolder,
  until,
  writeFiles,
} from '../support/project.ts';
import { startRabbit } from '../support/rabbitmq.ts';
import { hiding, hostsAroundHub, HUB, reach } from './hosts.ts';

test('a run needs no route between the originator and its listeners, only the broker', async (t) => {
  const hosts = await hostsAroundHub(t, ['laptop', 'box-1', 'box-2']);
  const [laptop, ...boxes] = hosts;
  const rabbit = await startRabbit({ host: HUB });
  t.after(() => rabbit.close());

  for (const host of hosts) {
    assert.equal(await reach(t, host, { address: HUB, port: rabbit.port }), 'connected');
    assert.equal(
      await reach(t, { enter: [] }, host),
      'connected',
      `${host.name} has a port to be reached on`,
    );
    for (const other of hosts.filter((each) => each !== host)) {
      assert.equal(await reach(t, host, other), 'ENETUNREACH', `${host.name} to ${other.name}`);
    }
  }

  // Each file waits for the other to start, so no listener can take both.
  const meeting = tempFolder(t, 'meeting');
  const shop = project(t, {
    'package.json': { type: 'module', scripts: { test: 'node --test' } },
    'where.js': `
      import fs from 'node:fs';
      import os from 'node:os';
      import { setTimeout } from 'node:timers/promises';
      const meeting = ${JSON.stringify(meeting)};
      fs.writeFileSync(meeting + '/' + process.env.GORGON_LISTENER, '');
      while (fs.readdirSync(meeting).length < 2) await setTimeout(25);
      export const where = process.env.GORGON_LISTENER + ' at ' + os.networkInterfaces().eth0[0].address;`,
    'a.test.js': `
      import { test } from 'node:test';
      import { where } from './where.js';
      test(where, () => {});`,
    'b.test.js': `
      import { test } from 'node:test';
      import { where } from './where.js';
      test(where, () => { throw new Error('a failure from afar'); });`,
  });

  const env = { GORGON_URL: rabbit.url };
  const gorgon = (words, args, cwd) => launch(t, [...words, process.execPath, BINARY, ...args], { cwd, env });
  const listeners = boxes.map(({ name, enter }) => {
    const home = tempFolder(t, name);
    writeFiles(home, {
      'gorgon_listener.json': { name, worker_slots: 1, workspace_root: join(home, 'work') },
    });
    // Nor can a listener read the project from the disk that they all share.
    const listener = gorgon([...enter, ...hiding(shop.dir)], ['listen'], home);
    onEnd(t, () => listener.child.kill() && listener.exited);
    return listener;
  });
  const ping = () => gorgon(laptop.enter, ['ping', '--expect', '2'], shop.dir).exited;
  await until(async () => {
    for (const { child, output } of listeners) assert.equal(child.exitCode, null, output);
    return (await ping()).exitCode === 0;
  }, 'both listeners to answer');

  const run = await gorgon(laptop.enter, ['start', '--timeout', '120', '--json', 'report.json'], shop.dir)
    .exited;

  assertExit(run, 1);
  assert.match(run.output, /a failure from afar/);
  const { files } = JSON.parse(shop.read('report.json'));
  assert.deepEqual(files.map(({ path, status }) => `${path} ${status}`).toSorted(), [
    'a.test.js passed',
    'b.test.js failed',
  ]);
  assert.deepEqual(
    files.flatMap((file) => file.tests.map(({ name }) => name)).toSorted(),
    boxes.map(({ name, address }) => `${name} at ${address}`),
  );
});
