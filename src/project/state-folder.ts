import { existsSync } from 'node:fs';
import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { builtFile } from '../base/package/own-package.ts';
import { SCHEMA_COPY } from '../config/locate.ts';
import type { ProjectSettings } from '../config/settings.ts';

/** Makes the project's .gorgon/, which git ignores. Never throws. */
export async function ensureStateFolder({
  root,
  stateFolder,
  wantsSchemaCopy,
}: ProjectSettings): Promise<void> {
  try {
    await mkdir(stateFolder, { recursive: true });
    const ignoreFile = join(stateFolder, '.gitignore');
    if (!existsSync(ignoreFile)) await writeFile(ignoreFile, '*\n', { flag: 'wx' });
    if (wantsSchemaCopy) await copyFile(builtFile('schemas/gorgon.schema.json'), join(root, SCHEMA_COPY));
  } catch {
    // A read-only project still runs, and whatever then fails to write there says so.
  }
}
