import { createHash } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import glob from 'fast-glob';
import { searchSync } from '../../base/fs/glob-limits.ts';
import { locate, toRaw, walk, type RawPath } from '../../sync/tree.ts';

/** A workspace as the source copy has it: what an install made, such as a lockfile, is not seen. */
export class ProjectFiles {
  readonly workspace: string;
  readonly #products: Set<RawPath>;

  constructor(workspace: string, products: Set<RawPath>) {
    this.workspace = workspace;
    this.#products = products;
  }

  read(path: string): string | undefined {
    return this.#content(toRaw(path))?.toString();
  }

  has(path: string): boolean {
    return this.#content(toRaw(path)) !== undefined;
  }

  /** The files that globs match in a folder. A folder's name stands for all in it. */
  matching(globs: string[], folder: string): string[] {
    const patterns = globs.flatMap((pattern) => [pattern, `${pattern.replace(/\/$/, '')}/**`]);
    const ignore = ['**/node_modules/**', '.git/**', '.venv/**'];
    const options = { cwd: join(this.workspace, folder), ignore, dot: true, suppressErrors: true };
    return searchSync(globs, () =>
      glob.sync(patterns, {
        ...options,
        followSymbolicLinks: false,
        onlyFiles: false,
        markDirectories: true,
      }),
    )
      .filter((path) => !path.endsWith('/'))
      .map((path) => join(folder, path));
  }

  /** Changes when the name or content of anything at or under these paths does. */
  digest(paths: string[]): string {
    const files = new Set(paths.map(toRaw));
    const hash = createHash('sha256');
    const links: string[] = [];
    for (const top of paths.map(toRaw).filter((path) => !this.#products.has(path))) {
      walk(
        this.workspace,
        (path, entry) => {
          if (entry.name === 'node_modules' || this.#products.has(path)) return false;
          if (entry.isFile()) files.add(path);
          if (entry.isSymbolicLink()) links.push(`${path}\0${readlinkSync(locate(this.workspace, path))}`);
          return true;
        },
        top === '.' ? '' : top,
      );
    }
    for (const path of [...files].toSorted()) {
      const content = this.#content(path);
      if (content) hash.update(`${path}\0${content.length}\0`).update(content);
    }
    return hash.update(links.toSorted().join('\0')).digest('hex');
  }

  #content(path: RawPath): Buffer | undefined {
    try {
      return this.#products.has(path) ? undefined : readFileSync(locate(this.workspace, path));
    } catch {
      // It is missing, or a folder. An install that needs a file which can't be read says so itself.
      return undefined;
    }
  }
}
