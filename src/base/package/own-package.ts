// Gorgon's own installation: where its files are, and which version it is.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Searched for, because the bundler decides how deep in dist/ this code ends up. */
export function packageRoot(): string {
  let folder = fileURLToPath(new URL('.', import.meta.url));
  while (!existsSync(join(folder, 'bin', 'gorgon.js')) && folder !== dirname(folder))
    folder = dirname(folder);
  return folder;
}

/** A built file, such as `runners/jest/worker.entry.mjs`. */
export function builtFile(path: string): string {
  return join(packageRoot(), 'dist', path);
}

export function ownBinary(): string {
  return join(packageRoot(), 'bin', 'gorgon.js');
}

export function ownVersion(): string {
  const manifest = JSON.parse(readFileSync(join(packageRoot(), 'package.json'), 'utf8')) as {
    version: string;
  };
  return manifest.version;
}

/** The `gorgon` that the user ran. It outlasts upgrades, whereas this version's own files may not. */
export function launcher(): string {
  return process.argv[1] ?? ownBinary();
}
