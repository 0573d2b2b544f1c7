import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { insideOwnNetwork } from '../../scripts/own-network.js';
import { folderOf, NPM_CACHE } from './lay-out.js';

const RUN_TIMEOUT_MS = 20 * 60_000;

/** A place to run one suite's commands: all in the same environment, each with its output kept. */
export function openRig(suite, purpose = 'runs', cwd = folderOf(suite)) {
  const records = `${cwd}.${purpose}`;
  fs.rmSync(records, { recursive: true, force: true });
  fs.mkdirSync(records);
  const pathOf = (name) => join(records, name.replaceAll(/[^\w.]+/g, '-'));

  /** Gives the command's exit code and time. With a `signal`, it runs until that aborts. */
  const run = async (label, [program, ...args], { env, signal } = {}) => {
    const log = fs.openSync(pathOf(`${label}.log`), 'a');
    const began = performance.now();
    const child = spawn(program, args, {
      cwd,
      env: { ...plainEnvironment(), ...env },
      stdio: ['ignore', log, log],
      timeout: signal ? undefined : RUN_TIMEOUT_MS,
    });
    fs.closeSync(log);
    signal?.addEventListener('abort', () => child.kill());
    const [exitCode] = await once(child, 'exit');
    return { exitCode, seconds: (performance.now() - began) / 1000 };
  };
  const readJson = (path) => (fs.existsSync(path) ? JSON.parse(fs.readFileSync(path, 'utf8')) : undefined);
  return { suite, cwd, records, pathOf, run, readJson };
}

function plainEnvironment() {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_registry$)|GORGON_)/.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    npm_config_cache: NPM_CACHE,
    npm_config_offline: String(insideOwnNetwork()),
  };
}
