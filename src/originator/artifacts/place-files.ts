// Puts the files that came from listeners into the project, and loses no version of any.
import { existsSync, lstatSync, readFileSync, rmSync } from 'node:fs';
import { constants, copyFile, mkdir } from 'node:fs/promises';
import { dirname, join, posix, relative } from 'node:path';
import { explain } from '../../base/errors/gorgon-error.ts';
import { whyProtected } from '../../base/fs/protected-paths.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import type { ArtifactFile } from '../../protocol/artifacts.ts';
import type { ReceivedBundle } from './artifact-store.ts';
import type { Spool } from './spool.ts';

/** Frameworks search hidden folders too, and would take a copy of such a file for a test or a snapshot. */
const CRAWLED = /\.([cm]?[jt]sx?|snap|py|rb)$|(^|\/)package\.json$/;

/** The folder of kept files for this machine's own. No listener's has a `+` in its name. */
export const REPLACED = '+replaced';

export interface Destination {
  root: string;
  /** The project as listeners got it. CI nodes got none: each began with what this one did. */
  sourceCopy: string | undefined;
  /** Where a version goes that cannot be written to its own path. */
  keptFolder: string;
  beganAtMs: number;
}

export interface Placed {
  written: string[];
  removed: string[];
  /** Written over a file that listeners did not start from, of which a copy is kept. */
  replaced: string[];
  /** Snapshots that listeners lacked and wrote anew, and that differ from this machine's. */
  uncompared: string[];
  warnings: string[];
}

interface Sent extends ArtifactFile {
  bundle: ReceivedBundle;
}

/** With no content, the listener removed the file. */
interface Version {
  listener: string;
  content: Buffer | undefined;
}

export async function placeFiles(bundles: ReceivedBundle[], spool: Spool, to: Destination): Promise<Placed> {
  const placed: Placed = { written: [], removed: [], replaced: [], uncompared: [], warnings: [] };
  const unasked = new Set(bundles.flatMap(unaskedIn));
  for (const [path, sent] of latestByPath(bundles)) {
    try {
      const versions = sent.map(({ bundle, span }) => ({
        listener: bundle.name,
        content: span && spool.read(bundle.id, span),
      }));
      await placeOne({ path, isUnasked: unasked.has(path) }, versions, to, placed);
    } catch (error) {
      placed.warnings.push(`${path} could not be copied back: ${explain(error)}`);
    }
  }
  return placed;
}

export function unaskedIn({ files }: ReceivedBundle): string[] {
  return files.flatMap(({ path, unasked }) => (unasked ? posix.normalize(path) : []));
}

/** A listener has one workspace, so its last version of a file includes its earlier ones. */
function latestByPath(bundles: ReceivedBundle[]): [string, Sent[]][] {
  const paths = new Map<string, Map<string, Sent>>();
  for (const bundle of bundles.toSorted((a, b) => a.name.localeCompare(b.name))) {
    for (const file of bundle.files) {
      const path = posix.normalize(file.path);
      const byListener = paths.get(path) ?? new Map<string, Sent>();
      paths.set(path, byListener);
      if ((byListener.get(bundle.from)?.readAtMs ?? 0) <= file.readAtMs)
        byListener.set(bundle.from, { ...file, bundle });
    }
  }
  return [...paths.keys()].toSorted().map((path) => [path, [...(paths.get(path)?.values() ?? [])]]);
}

async function placeOne(
  { path, isUnasked }: { path: string; isUnasked: boolean },
  all: Version[],
  to: Destination,
  placed: Placed,
): Promise<void> {
  const target = join(to.root, path);
  const base = baseOf(path, to);
  const changed = all.filter(({ content }) => !same(content, base));
  const distinct = changed.filter(
    (one, at) => changed.findIndex((other) => same(one.content, other.content)) === at,
  );
  // A version that has content goes before one that removes the file.
  const [first, ...others] = distinct.toSorted((a, b) => Number(!a.content) - Number(!b.content));
  if (!first) return;

  const present = contentOf(target);
  const arrivedAlready = same(present, first.content);
  const reason = arrivedAlready
    ? undefined
    : (whyProtected(to.root, path) ??
      (wasEdited(target, present, base, to) && 'it was edited here during the run'));
  if (reason) {
    const kept = await keep(path, [first, ...others], to);
    return void placed.warnings.push(`${path} is left as it is, because ${reason}. ${kept}`);
  }
  // It is here, but the listeners did not start from it.
  const isUnsynced = !arrivedAlready && !base && existsSync(target);
  if (isUnsynced && isUnasked) {
    placed.uncompared.push(path);
    const kept = await keep(path, [first, ...others], to);
    return void placed.warnings.push(`${path} is left as it is, because no update was asked for. ${kept}`);
  }
  if (isUnsynced) {
    const copy = keptPath(path, REPLACED, to);
    await mkdir(dirname(copy), { recursive: true });
    await copyFile(target, copy, constants.COPYFILE_FICLONE);
    placed.replaced.push(path);
  }
  if (!arrivedAlready && first.content) {
    await writeAtomically(target, first.content);
    placed.written.push(path);
  } else if (!arrivedAlready && base) {
    rmSync(target);
    placed.removed.push(path);
  }
  if (others.length === 0) return;
  const kept = await keep(path, others, to);
  placed.warnings.push(
    `Listeners made different versions of ${path}. It now holds ${first.listener}'s. ${kept}`,
  );
}

/** What the listeners started from. */
function baseOf(path: string, to: Destination): Buffer | undefined {
  const target = join(to.root, path);
  if (to.sourceCopy) return contentOf(join(to.sourceCopy, path));
  return hasChanged(target, to) ? undefined : contentOf(target);
}

const hasChanged = (target: string, { beganAtMs }: Destination): boolean =>
  (lstatSync(target, { throwIfNoEntry: false })?.ctimeMs ?? 0) >= beganAtMs;

/** A file that the sync left out has no copy to compare with, so its change time decides. */
function wasEdited(
  target: string,
  present: Buffer | undefined,
  base: Buffer | undefined,
  to: Destination,
): boolean {
  return base ? !same(present, base) : hasChanged(target, to);
}

async function keep(path: string, versions: Version[], to: Destination): Promise<string> {
  const sentences: string[] = [];
  for (const [index, { listener, content }] of versions.entries()) {
    const twin = versions.findIndex((other) => other.listener === listener) < index;
    const copy = keptPath(path, listener.replaceAll(/^\.|[^\w.-]/g, '_') + (twin ? `-${index}` : ''), to);
    if (content) await writeAtomically(copy, content);
    sentences.push(
      content ? `${listener}'s version is in ${relative(to.root, copy)}` : `${listener} removed it`,
    );
  }
  return sentences.join('; ');
}

function keptPath(path: string, owner: string, { keptFolder }: Destination): string {
  return join(keptFolder, owner, CRAWLED.test(path) ? `${path}.kept` : path);
}

/** Returns nothing for what is missing or is no plain file. */
function contentOf(path: string): Buffer | undefined {
  try {
    return lstatSync(path).isFile() ? readFileSync(path) : undefined;
  } catch {
    return undefined;
  }
}

function same(a: Buffer | undefined, b: Buffer | undefined): boolean {
  return a && b ? a.equals(b) : a === b;
}
