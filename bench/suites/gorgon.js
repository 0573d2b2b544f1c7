import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { importTestSupport } from '../../scripts/prepare.js';
import { ROOT } from '../../scripts/root.js';

const gorgon = (...args) => [process.execPath, join(ROOT, 'bin', 'gorgon.js'), ...args];

export function runLocally(rig, label, { workers = 2, flags = [] } = {}) {
  return start(rig, label, ['--local', '--workers', String(workers), ...flags]);
}

/** A broker, and a folder for listeners. `serve` replaces them with new ones, which keep their workspaces. */
export async function openPool(rig) {
  const { startRabbit } = await importTestSupport('rabbitmq.ts');
  const rabbit = await startRabbit();
  // Outside the checkout, where a suite cannot lean on Gorgon's own node_modules.
  const home = fs.mkdtempSync(join(tmpdir(), 'gorgon-bench-'));
  const env = { GORGON_URL: rabbit.url, GORGON_SECRET: randomBytes(32).toString('hex') };
  let stop = new AbortController();
  let listeners = [];
  const dismiss = () => (stop.abort(), Promise.all(listeners));
  return {
    async serve(...slots) {
      await dismiss();
      stop = new AbortController();
      listeners = slots.map((count, index) => {
        const name = `box-${index + 1}`;
        const config = join(home, `${name}.json`);
        fs.writeFileSync(
          config,
          JSON.stringify({ name, worker_slots: count, workspace_root: join(home, name) }),
        );
        return rig.run(name, gorgon('listen', '--config', config), { env, signal: stop.signal });
      });
      for (let tries = 0; tries < 20; tries++) {
        if ((await rig.run('ping', gorgon('ping', '--expect', String(slots.length)), { env })).exitCode === 0)
          return;
      }
      throw new Error(`The listeners did not start. See their logs in ${rig.records}`);
    },
    run: (_rig, label, flags = []) => start(rig, label, flags, env),
    async close() {
      await dismiss();
      await rabbit.close();
      fs.rmSync(home, { recursive: true, force: true });
    },
  };
}

export async function runOnListeners(rig, label, flags) {
  const pool = await openPool(rig);
  try {
    await pool.serve(1, 1);
    return await pool.run(rig, label, flags);
  } finally {
    await pool.close();
  }
}

async function start(rig, label, flags, env) {
  const path = rig.pathOf(`${label}.json`);
  fs.rmSync(path, { force: true });
  const { exitCode, seconds } = await rig.run(label, gorgon('start', '--json', path, ...flags), { env });
  const files = rig.readJson(path)?.files ?? [];
  return {
    exitCode,
    seconds,
    files,
    tests: files.flatMap((file) => file.tests.map(({ name, status }) => ({ file: file.path, name, status }))),
    listeners: new Set(files.flatMap((file) => file.attempts.map((attempt) => attempt.listener))).size,
  };
}
