// A Gorgon as plain data. The digest and the packed form never change: one version reads another's.
import { createHash } from 'node:crypto';
import { mkdir, readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import { explain, GorgonError } from '../errors/gorgon-error.ts';
import { LIMITS } from '../limits.ts';

/** Each file's content, by its path. */
export type PackageFiles = Map<string, Buffer>;

const packedFiles = z.array(
  z.tuple([
    z
      .string()
      .regex(/^(package\.json$|(bin|dist)\/)/)
      .refine((path) => !path.split('/').includes('..')),
    z.string(),
  ]),
);

/** Reads all the files that this Gorgon needs to run. */
export async function readPackage(root: string): Promise<PackageFiles> {
  const files: PackageFiles = new Map();
  const add = async (path: string): Promise<void> => {
    const place = join(root, path);
    if (!(await stat(place)).isDirectory()) return void files.set(path, await readFile(place));
    // Python writes its caches beside the pytest runner.
    for (const name of await readdir(place)) if (name !== '__pycache__') await add(`${path}/${name}`);
  };
  await Promise.all(['package.json', 'bin', 'dist'].map(add));
  return files;
}

export async function writePackage(root: string, files: PackageFiles): Promise<void> {
  for (const [path, content] of files) {
    await mkdir(dirname(join(root, path)), { recursive: true });
    await writeFile(join(root, path), content, { mode: path.startsWith('bin/') ? 0o755 : 0o644 });
  }
}

export function digestOf(files: PackageFiles): string {
  const hash = createHash('sha256');
  for (const [path, content] of [...files].toSorted(([a], [b]) => (a < b ? -1 : 1)))
    hash.update(`${path}\0${content.length}\0`).update(content);
  return hash.digest('hex');
}

export function versionOf(files: PackageFiles): string {
  const manifest: unknown = JSON.parse(String(files.get('package.json')));
  return z.object({ version: z.string() }).parse(manifest).version;
}

export function pack(files: PackageFiles): Buffer {
  return gzipSync(JSON.stringify([...files].map(([path, content]) => [path, content.toString('base64')])));
}

export function unpack(packed: Buffer, digest: string): PackageFiles {
  try {
    const json: unknown = JSON.parse(gunzipSync(packed, { maxOutputLength: LIMITS.packageBytes }).toString());
    const { data } = packedFiles.safeParse(json);
    if (!data) throw new Error('it holds something other than package.json, bin and dist');
    const files = new Map(data.map(([path, content]) => [path, Buffer.from(content, 'base64')]));
    if (digestOf(files) !== digest) throw new Error('it does not match its digest');
    return files;
  } catch (error) {
    throw new GorgonError(`The package arrived damaged: ${explain(error)}.`, {
      hint: 'Run the command again.',
    });
  }
}
