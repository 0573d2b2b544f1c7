// The versions that `gorgon gem` installed. The layout never changes, since the base installation reads what any later version wrote:
//   current.json   the pointer
//   <id>/          a version
//   <id>.<pid>     that process runs the version, or is installing it
import { randomBytes } from 'node:crypto';
import { mkdir, readdir, readFile, realpath, rm, stat, writeFile } from 'node:fs/promises';
import { join, relative, sep } from 'node:path';
import * as z from 'zod';
import { errorCode, explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import { digestOf, readPackage, versionOf } from '../../base/package/package-files.ts';
import { projectPath } from '../../protocol/job.ts';

/** A Gorgon on this machine's disk. */
export interface Installation {
  /** Its folder, with no link in the path. */
  root: string;
  version: string;
  digest: string;
}

const POINTER = 'current.json';
const ENTRY = /^([0-9a-f]{16})(?:\.(\d+))?$/;

/** `base` is the digest of the base installation that it was installed over. */
const pointer = z.object({ path: projectPath, digest: z.string(), base: z.string() });

export async function inspect(root: string): Promise<Installation> {
  try {
    const files = await readPackage(root);
    return { root: await realpath(root), version: versionOf(files), digest: digestOf(files) };
  } catch (error) {
    throw new GorgonError(`${root} holds no whole Gorgon: ${explain(error)}`);
  }
}

/** The versions that `gorgon gem` gave a listener. Listeners of one name and workspace root share them. */
export class Store {
  readonly folder: string;

  constructor({ workspaceRoot, name }: { workspaceRoot: string; name: string }) {
    this.folder = join(workspaceRoot, '.versions', name.replaceAll(/[^\w-]/g, '_'));
  }

  /** The version to run in place of this base, if any. Throws when there is one that can't be trusted. */
  async current(base: Installation): Promise<Installation | undefined> {
    const pointed = await this.#pointer();
    if (pointed?.base !== base.digest) return undefined;
    await this.#checkPrivate();
    await this.#hold(idOf(pointed.path));
    const found = await inspect(join(this.folder, pointed.path));
    if (found.digest !== pointed.digest) throw new GorgonError(`The files in ${found.root} have changed.`);
    return found;
  }

  /** An empty folder for a new version. */
  async draft(): Promise<string> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    await this.#checkPrivate();
    const id = randomBytes(8).toString('hex');
    await this.#hold(id);
    await mkdir(join(this.folder, id));
    return realpath(join(this.folder, id));
  }

  /** The one step that changes what the next start runs. */
  async switchTo({ root, digest }: Installation, base: Installation): Promise<void> {
    const file = join(this.folder, POINTER);
    if (digest === base.digest) return rm(file, { force: true });
    const path = relative(await realpath(this.folder), root);
    await writeAtomically(file, JSON.stringify(pointer.parse({ path, digest, base: base.digest })));
  }

  /** Removes each version that is neither pointed to, nor `running`, nor held by another living process. */
  async prune(running: Installation): Promise<void> {
    const entries = (await readdir(this.folder)).flatMap((name) => {
      const [, id, pid] = ENTRY.exec(name) ?? [];
      return id ? [{ name, id, held: pid !== undefined && isAnother(Number(pid)) }] : [];
    });
    const kept = new Set([
      ...entries.filter(({ held }) => held).map(({ id }) => id),
      idOf(relative(await realpath(this.folder), running.root)),
      idOf((await this.#pointer())?.path ?? ''),
    ]);
    for (const { name, id, held } of entries) {
      const staleHold = name !== id && !held && name !== `${id}.${process.pid}`;
      if (staleHold || !kept.has(id)) await rm(join(this.folder, name), { recursive: true, force: true });
    }
  }

  async #pointer(): Promise<z.infer<typeof pointer> | undefined> {
    const file = join(this.folder, POINTER);
    try {
      return pointer.parse(JSON.parse(await readFile(file, 'utf8')));
    } catch (error) {
      if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
      throw new GorgonError(`${file} is damaged or cannot be read.`, { cause: error });
    }
  }

  #hold(id: string): Promise<void> {
    // A full disk must not keep the installed version from starting.
    return writeFile(join(this.folder, `${id}.${process.pid}`), '').catch(() => undefined);
  }

  async #checkPrivate(): Promise<void> {
    const { uid, mode } = await stat(this.folder);
    if (uid === process.getuid?.() && (mode & 0o022) === 0) return;
    throw new GorgonError(`Another user can write to ${this.folder}.`, {
      hint: 'Remove it, or set "workspace_root" to a folder of the listener\'s own user.',
    });
  }
}

function idOf(path: string): string {
  return path.split(sep)[0] ?? '';
}

function isAnother(pid: number): boolean {
  try {
    // Signal 0 only asks whether the process exists.
    return pid !== process.pid && process.kill(pid, 0);
  } catch {
    // It has ended, or it is another user's and so no listener of ours.
    return false;
  }
}
