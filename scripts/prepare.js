import { installPackages } from './npm-packages.js';
import { mustRun } from './run.js';

/** From a fresh clone to a working bin/gorgon.js. */
export function installAndBuild() {
  installPackages();
  mustRun([process.execPath, 'scripts/build.js']);
}

/** The helpers in test/support are TypeScript, and their loader is there only after the install. */
export async function importTestSupport(name) {
  const { tsImport } = await import('tsx/esm/api');
  return tsImport(`../test/support/${name}`, import.meta.url);
}
