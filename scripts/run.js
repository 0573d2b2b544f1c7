import { spawnSync } from 'node:child_process';
import { ROOT } from './root.js';

/** Runs a command on this terminal, and returns its exit code. */
export function run([program, ...args], options = {}) {
  const { status, error } = spawnSync(program, args, { cwd: ROOT, stdio: 'inherit', ...options });
  if (error) console.error(`${program} could not be started: ${error.code}`);
  return status ?? 1;
}

export function mustRun(command, options) {
  if (run(command, options) !== 0) giveUp(`Stopped, because \`${command.join(' ')}\` failed.`);
}

export function giveUp(message) {
  console.error(message);
  process.exit(1);
}
