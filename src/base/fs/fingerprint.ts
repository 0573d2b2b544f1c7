// Short texts that tell whether a path is as it was. They go by content, so they hold in another checkout.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, readlinkSync, lstatSync, statSync, type Stats } from 'node:fs';
import { errorCode } from '../errors/gorgon-error.ts';

export const ABSENT = 'absent';

/** A larger file is known by its times, which hold only in this checkout. */
const MOST_BYTES = 64 * 1024 * 1024;

/** Entries that tools leave in any folder. */
const LITTER = /^(?:\.git|\.gorgon|node_modules|__pycache__|\.pytest_cache|\.DS_Store)$/;

export const digestOf = (content: string | Uint8Array): string =>
  createHash('sha256').update(content).digest('base64url').slice(0, 22);

/** Nothing where the path cannot be reached, for whatever reason. */
export function statOf(path: string, stat: typeof statSync = statSync): Stats | undefined {
  try {
    return stat(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The kernel sets the change time, so this differs even after an edit that keeps the size and mtime. */
export const signatureOf = ({ ino, size, mtimeMs, ctimeMs }: Stats): string =>
  `${ino} ${size} ${mtimeMs} ${ctimeMs}`;

export function typePrint(path: string): string {
  const own = statOf(path, lstatSync);
  if (!own) return ABSENT;
  const isLink = own.isSymbolicLink();
  const stats = isLink ? statOf(path) : own;
  const type = stats && (stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other');
  return isLink ? `link ${orError(() => readlinkSync(path))} ${type}` : `${type}`;
}

/** Who else may write is left out of the mode, since that follows the umask of each checkout. */
export function filePrint(path: string, stats: Stats): string {
  const content = stats.size > MOST_BYTES ? signatureOf(stats) : orError(() => digestOf(readFileSync(path)));
  return `${content} ${(stats.mode & 0o7755).toString(8)}`;
}

/** `ofFile` may answer from memory. */
export function contentPrint(path: string, ofFile = filePrint): string {
  const own = statOf(path, lstatSync);
  if (own?.isFile()) return ofFile(path, own);
  const target = own && statOf(path);
  if (!target) return typePrint(path);
  return `${typePrint(path)} ${target.isFile() ? ofFile(path, target) : (target.mode & 0o755).toString(8)}`;
}

export function listPrint(path: string, isLeftOut: (name: string) => boolean = () => false): string {
  return orError(() => {
    const entries = readdirSync(path, { withFileTypes: true })
      .filter(({ name }) => !LITTER.test(name) && !isLeftOut(name))
      .map((entry) => entry.name + (entry.isDirectory() ? '/' : ''));
    return digestOf(entries.toSorted().join('\0'));
  });
}

/** For a package.json or npm's lockfile, whatever the project's own version is. */
export function manifestPrint(path: string): string {
  try {
    const json = JSON.parse(readFileSync(path, 'utf8')) as {
      version?: unknown;
      packages?: Record<string, { version?: unknown } | undefined>;
    };
    delete json.version;
    delete json.packages?.['']?.version;
    return digestOf(JSON.stringify(json));
  } catch {
    // It is absent, or no JSON object.
    return contentPrint(path);
  }
}

function orError(read: () => string): string {
  try {
    return read();
  } catch (error) {
    return String(errorCode(error));
  }
}
