import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { importTestSupport } from '../../scripts/prepare.js';
import { ROOT } from '../../scripts/root.js';

const gorgon = (...args) => [process.execPath, join(ROOT, 'bin', 'gorgon.js'), ...args];

export function runLocally(rig, label) {
  return start(rig, label, ['--local', '--workers', '2']);
}

export async function runOnListeners(rig, label, flags = []) {
  const { startRabbit } = await importTestSupport('rabbitmq.ts');
  const rabbit = await startRabbit();
  // Outside the checkout, where a suite cannot lean on Gorgon's own node_modules.
  const home = fs.mkdtempSync(join(tmpdir(), 'gorgon-bench-'));
  const env = { GORGON_URL: rabbit.url };
  const stop = new AbortController();
  const listeners = ['box-1', 'box-2'].map((name) => {
    const config = join(home, `${name}.json`);
    fs.writeFileSync(config, JSON.stringify({ name, worker_slots: 1, workspace_root: join(home, name) }));
    return rig.run(name, gorgon('listen', '--config', config), { env, signal: stop.signal });
  });
  try {
    await untilBothAnswer(rig, env);
    return await start(rig, label, flags, env);
  } finally {
    stop.abort();
    await Promise.all(listeners);
    await rabbit.close();
    fs.rmSync(home, { recursive: true, force: true });
  }
}

async function untilBothAnswer(rig, env) {
  for (let tries = 0; tries < 20; tries++) {
    if ((await rig.run('ping', gorgon('ping', '--expect', '2'), { env })).exitCode === 0) return;
  }
  throw new Error(`The listeners did not start. See their logs in ${rig.records}`);
}

async function start(rig, label, flags, env) {
  const path = rig.pathOf(`${label}.json`);
  const { exitCode, seconds } = await rig.run(label, gorgon('start', '--json', path, ...flags), { env });
  const files = rig.readJson(path)?.files ?? [];
  return {
    exitCode,
    seconds,
    tests: files.flatMap((file) => file.tests.map(({ name, status }) => ({ file: file.path, name, status }))),
    listeners: new Set(files.flatMap((file) => file.attempts.map((attempt) => attempt.listener))).size,
  };
}
