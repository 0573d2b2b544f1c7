import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { errorCode, explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { Manifest } from '../runners/runner.ts';

/** As npm does, this passes over an entry that is not text. */
const strings = z
  .record(z.string(), z.unknown())
  .transform((map) =>
    Object.entries(map).filter((entry): entry is [string, string] => typeof entry[1] === 'string'),
  )
  .transform((entries) => Object.fromEntries(entries))
  .catch({});
const manifest = z.looseObject({ scripts: strings, dependencies: strings, devDependencies: strings });

/** The folder's package.json; an empty one if it has none. */
export function readManifest(folder: string): Manifest {
  const file = join(folder, 'package.json');
  try {
    return manifest.parse(JSON.parse(readFileSync(file, 'utf8').trim()));
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return {};
    const cause = error instanceof z.ZodError ? 'it is not a JSON object' : explain(error);
    throw new GorgonError(`Cannot read ${file}: ${cause}`, {
      hint: 'Mend it, then run again.',
      cause: error,
    });
  }
}

/** Whether a script is the one that `npm init` writes, with no step added. */
export function isPlaceholder(script: string): boolean {
  return /^echo [^&|;\n]*no test specified[^&|;\n]*(?:&&|;) *exit 1$/.test(script.trim());
}

/** The scripts of a package that its own install runs, in their order. */
export const INSTALL_SCRIPTS = [
  'preinstall',
  'install',
  'postinstall',
  'prepublish',
  'preprepare',
  'prepare',
  'postprepare',
];

/** Whether installing the package does anything, apart from its workspaces. */
export function hasInstall(manifest: Record<string, unknown>): boolean {
  const keysOf = (table: string): string[] => Object.keys(manifest[table] ?? {});
  const tables = ['dependencies', 'devDependencies', 'optionalDependencies', 'peerDependencies'];
  return (
    tables.flatMap(keysOf).length > 0 || keysOf('scripts').some((name) => INSTALL_SCRIPTS.includes(name))
  );
}
