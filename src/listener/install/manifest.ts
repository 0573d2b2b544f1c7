import { join } from 'node:path';
import * as z from 'zod';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import type { ProjectFiles } from './project-files.ts';

// A field of another shape is the package manager's to complain about.
const table = z.record(z.string(), z.unknown()).catch({});

const manifest = z.object({
  name: z.string().catch(''),
  packageManager: z.string().catch(''),
  workspaces: z.unknown().optional(),
  scripts: table,
  dependencies: table,
  devDependencies: table,
  optionalDependencies: table,
  peerDependencies: table,
  overrides: table,
  resolutions: table,
  pnpm: table,
});
export type Manifest = z.infer<typeof manifest>;

export function readManifest(files: ProjectFiles, folder: string): Manifest | undefined {
  const path = join(folder, 'package.json');
  const text = files.read(path);
  if (text === undefined) return undefined;
  try {
    // trim() also takes off a byte order mark.
    return manifest.parse(JSON.parse(text.trim()));
  } catch (error) {
    const cause = error instanceof SyntaxError ? explain(error) : 'it is not an object';
    throw new GorgonError(`${path} cannot be read: ${cause}`, { hint: 'Mend it, then run again.' });
  }
}

export function dependencyTables(of: Manifest): Record<string, unknown>[] {
  return [of.dependencies, of.devDependencies, of.optionalDependencies, of.peerDependencies];
}
