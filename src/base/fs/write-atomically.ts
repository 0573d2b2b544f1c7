import { randomBytes } from 'node:crypto';
import { mkdir, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Writes so that readers see all of the old content or all of the new. Missing folders are made. */
export async function writeAtomically(path: string, content: string | Uint8Array): Promise<void> {
  // Any cause but a missing file makes the write below fail too.
  const existing = await stat(path).catch(() => undefined);
  // A rename would replace a device or pipe, such as /dev/stdout, instead of writing to it.
  if (existing && !existing.isFile()) return writeFile(path, content);

  const target = existing ? await realpath(path) : path;
  const draft = `${target}.${randomBytes(6).toString('hex')}.tmp`;
  await mkdir(dirname(target), { recursive: true });
  try {
    await writeFile(draft, content, { mode: existing?.mode });
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
}
