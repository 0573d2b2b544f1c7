import { mustRun, run } from './run.js';
import { findProgram } from './system-packages.js';

const INSIDE = 'INSIDE_OWN_NETWORK';

/** As root, or else as root of a user namespace, which most Linux systems let anyone make. */
const WAYS = [
  ['unshare', '--net'],
  ['unshare', '--map-root-user', '--net'],
];

export const insideOwnNetwork = () => process.env[INSIDE] === '1';

/**
 * Runs this script again in a new network namespace that has only loopback, and exits as that run does.
 * Returns true in that second run, and false where no namespace can be made.
 */
export function moveToOwnNetwork() {
  const ip = findProgram('ip');
  if (insideOwnNetwork()) {
    mustRun([ip, 'link', 'set', 'lo', 'up']);
    return true;
  }
  if (!ip || !findProgram('unshare')) return false;
  const way = WAYS.find(
    (unshare) => run([...unshare, ip, 'link', 'set', 'lo', 'up'], { stdio: 'ignore' }) === 0,
  );
  if (!way) return false;
  process.exit(run([...way, ...process.argv], { env: { ...process.env, [INSIDE]: '1' } }));
}
