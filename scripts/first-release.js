// The first release, built from its own commit with its own packages. test/releases/ compares Gorgon with it.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages } from './npm-packages.js';
import { ROOT } from './root.js';
import { mustRun, run } from './run.js';

const COMMIT = '3d7d77f';
const FOLDER = join(ROOT, '.cache', `release-${COMMIT}`);
const BUILT = join(FOLDER, 'built');

/** Does nothing if it is built already, or if this clone lacks the commit. */
export function buildFirstRelease() {
  if (existsSync(BUILT) || run(['git', 'cat-file', '-e', `${COMMIT}^{commit}`], { stdio: 'ignore' }) !== 0)
    return;
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  mustRun(['git', 'archive', '--output', join(FOLDER, 'tree.tar'), COMMIT]);
  mustRun(['tar', '-xf', 'tree.tar'], { cwd: FOLDER });
  installPackages(FOLDER);
  mustRun([process.execPath, 'scripts/build.js'], { cwd: FOLDER });
  writeFileSync(BUILT, '');
}

/** Its folder. Fails the test that needs it, and no other. */
export function firstRelease() {
  if (existsSync(BUILT)) return FOLDER;
  throw new Error(`Release ${COMMIT} is not built. npm test builds it, in a clone that has its history.`);
}
