import { existsSync } from 'node:fs';
import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { builtFile } from '../base/package/own-package.ts';
import { SCHEMA_COPY } from '../config/locate.ts';
import type { ProjectSettings } from '../config/settings.ts';

/**
 * A test script may check the format of every file. Prettier reads no ignore file in a subfolder, but it skips a
 * file that lacks a required pragma. Its JSON parser requires none, so another is named.
 */
const MARKERS = { '.gitignore': '*\n', '.prettierrc': '{ "requirePragma": true, "parser": "yaml" }\n' };

/** Makes the project's .gorgon/, which git and Prettier ignore. Never throws. */
export async function ensureStateFolder({
  root,
  stateFolder,
  wantsSchemaCopy,
}: ProjectSettings): Promise<void> {
  try {
    await mkdir(stateFolder, { recursive: true });
    for (const [name, text] of Object.entries(MARKERS)) {
      const file = join(stateFolder, name);
      if (!existsSync(file)) await writeFile(file, text, { flag: 'wx' });
    }
    if (wantsSchemaCopy) await copyFile(builtFile('schemas/gorgon.schema.json'), join(root, SCHEMA_COPY));
  } catch {
    // A read-only project still runs, and whatever then fails to write there says so.
  }
}
