// The project's files with their fingerprints. It has what git ignores too, such as .env and built files.
import { lstatSync, readdirSync, type Dirent, type Stats } from 'node:fs';
import { dirname } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { contentPrint, digestOf, manifestPrint, signatureOf, statOf } from '../../base/fs/fingerprint.ts';
import { INSTALL_RECORDS } from '../../base/package/install-records.ts';
import { realOrSame } from '../../project/paths.ts';
import type { KnownFiles } from './known-files.ts';
import { isConfig, isManifest, isNoise, isPlain } from './paths.ts';

/** From each path, relative to the top, to its fingerprint. */
export type Tree = Map<string, string>;

/** How another tree differs: its fingerprint for each such path, or null where it has no file. */
export type Changes = Map<string, string | null>;

export interface Scan {
  tree: Tree;
  /** In the order of `tree`. */
  stamps: { signature: string; changedAtMs: number }[];
  /** The node_modules folders, absolute. */
  installs: string[];
}

export interface ScanRequest {
  top: string;
  known: KnownFiles;
  isIgnored: (path: string) => boolean;
  signal: AbortSignal;
}

/** Parts a manifest's whole fingerprint from the one without its version. */
const VERSIONLESS = '|';
const MANIFESTS = new Set(['package.json', 'Gemfile', 'pyproject.toml']);
/** The longest time for which a walk keeps the process from other work. */
const TURN_MS = 10;

export const isLink = (print: string | null | undefined): boolean => print?.startsWith('link ') ?? false;

export const withoutVersion = (print: string | null | undefined): string | undefined =>
  print?.split(VERSIONLESS).at(-1);

export async function scanTree({ top, known, isIgnored, signal }: ScanRequest): Promise<Scan> {
  const scan: Scan = { tree: new Map(), stamps: [], installs: [] };
  const packages = new Set<string>();
  const isPackage = (folder: string): boolean => packages.has(folder);
  const outside = new Set<number>();
  await walk(top, signal, {
    enters(folder, entries) {
      if (entries.some(({ name }) => MANIFESTS.has(name))) packages.add(folder);
      return folder === '' || !entries.some(({ name }) => name === 'pyvenv.cfg');
    },
    takes(path, entry) {
      if (entry.name === 'node_modules') scan.installs.push(`${top}/${path}`);
      return !isNoise(path, isPackage) && !isIgnored(path);
    },
    // A link to a folder elsewhere stands for the files there.
    follows: (file) => isFolderOutside(file, top, outside),
    file(path, file, stats) {
      const print = stats.isFile() ? known.print(file, stats) : contentPrint(file, known.print);
      scan.tree.set(path, isManifest(path) ? print + VERSIONLESS + manifestPrint(file) : print);
      scan.stamps.push({ signature: signatureOf(stats), changedAtMs: stats.ctimeMs });
    },
  });
  return scan;
}

/** A fingerprint of all installed files. Only those that changed after the install are read. */
export async function installedPrint(installs: string[], { known, signal }: ScanRequest): Promise<string> {
  const lines: string[] = [];
  for (const folder of installs) {
    const installedAtMs = Math.max(
      ...INSTALL_RECORDS.map((name) => statOf(`${folder}/${name}`)?.ctimeMs ?? 0),
    );
    await walk(folder, signal, {
      enters: () => true,
      // The other hidden entries at the top are caches.
      takes: (path) => !path.startsWith('.') || /^\.(?:pnpm|store|prisma)(?:\/|$)/.test(path),
      follows: () => false,
      file(path, file, stats) {
        const isAsInstalled = stats.isFile() && stats.ctimeMs <= installedAtMs;
        lines.push(`${path} ${isAsInstalled ? stats.size : contentPrint(file, known.print)}`);
      },
    });
  }
  return digestOf(lines.toSorted().join('\n'));
}

export function changesFrom(now: Tree, then: Tree): Changes {
  const changes: Changes = new Map();
  for (const [path, print] of then) if (now.get(path) !== print) changes.set(path, print);
  for (const path of now.keys()) if (!then.has(path)) changes.set(path, null);
  return changes;
}

/** `near` says how a second tree differs from `now`, and `far` how a third differs from the second. */
export function chainChanges(now: Tree, near: Changes, far: Changes): Changes {
  return new Map(
    [...new Map([...near, ...far])].filter(([path, print]) => (now.get(path) ?? null) !== print),
  );
}

/** The paths that were written between two scans or since `sinceMs`, even if they are as they were. */
export function touchedSince(before: Scan, after: Scan, sinceMs: number): Set<string> {
  const signatures = new Map([...before.tree.keys()].map((path, at) => [path, before.stamps[at]?.signature]));
  const touched = [...after.tree.keys()].filter((path, at) => {
    const { signature, changedAtMs = 0 } = after.stamps[at] ?? {};
    return signature !== signatures.get(path) || (changedAtMs >= sinceMs && changedAtMs <= Date.now());
  });
  return new Set([...touched, ...[...before.tree.keys()].filter((path) => !after.tree.has(path))]);
}

/** A folder that has no other file stands for the written ones, whose names may differ in each run. */
export function reportsAmong(written: Set<string>, tree: Tree): string[] {
  const inUse = new Set(['.']);
  for (const path of tree.keys())
    for (let folder = dirname(path); !written.has(path) && !inUse.has(folder); folder = dirname(folder))
      inUse.add(folder);
  const widest = (path: string): string => (inUse.has(dirname(path)) ? path : widest(dirname(path)));
  // Source that was saved meanwhile must not pass for a report.
  const reports = [...written].filter((path) => !isConfig(path) && !(tree.has(path) && isPlain(path)));
  return [...new Set(reports.map(widest))];
}

function isFolderOutside(link: string, top: string, visited: Set<number>): boolean {
  const target = statOf(link);
  if (!target?.isDirectory() || visited.has(target.ino)) return false;
  visited.add(target.ino);
  const real = `${realOrSame(link)}/`;
  return !real.startsWith(`${top}/`) && !`${top}/`.startsWith(real);
}

interface Visitor {
  enters: (folder: string, entries: Dirent[]) => boolean;
  takes: (path: string, entry: Dirent) => boolean;
  follows: (link: string) => boolean;
  file: (path: string, file: string, stats: Stats) => void;
}

/** Synchronous calls are several times faster than asynchronous ones, so it makes those, and pauses. */
async function walk(top: string, signal: AbortSignal, visitor: Visitor): Promise<void> {
  const folders = [''];
  let pauseAtMs = performance.now() + TURN_MS;
  for (const folder of folders) {
    const entries = entriesOf(`${top}/${folder}`);
    if (!visitor.enters(folder, entries)) continue;
    for (const entry of entries) {
      const path = folder ? `${folder}/${entry.name}` : entry.name;
      if (!visitor.takes(path, entry)) continue;
      const file = `${top}/${path}`;
      if (entry.isDirectory() || (entry.isSymbolicLink() && visitor.follows(file))) folders.push(path);
      const stats = entry.isFile() || entry.isSymbolicLink() ? statOf(file, lstatSync) : undefined;
      if (stats) visitor.file(path, file, stats);
      if (performance.now() < pauseAtMs) continue;
      await nextTurn(undefined, { signal });
      pauseAtMs = performance.now() + TURN_MS;
    }
  }
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    // It has gone, or tests cannot read it either.
    return [];
  }
}
