// Warns of a source copy that is very large, or has links that point outside the project.
import { lstatSync, readlinkSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { grouped, plural } from '../base/text/text.ts';
import { fromRaw, locate, walk, type RawPath } from './tree.ts';

const LARGE = { bytes: 500e6, files: 100_000 };
const LINKS_NAMED = 10;
const FOLDERS_NAMED = 3;

export interface CopyListing {
  files: RawPath[];
  folders: RawPath[];
  allLinks: RawPath[];
  /** Those that point outside the project, each with its target. */
  links: string[];
}

export function listCopy(folder: string): CopyListing {
  const [files, folders, allLinks]: [RawPath[], RawPath[], RawPath[]] = [[], [], []];
  const links: string[] = [];
  walk(folder, (path, entry) => {
    if (entry.isFile()) files.push(path);
    else if (entry.isDirectory()) folders.push(path);
    else if (entry.isSymbolicLink()) {
      allLinks.push(path);
      const target = readlinkSync(locate(folder, path));
      const leaves = isAbsolute(target) || join(dirname(fromRaw(path)), target).split('/')[0] === '..';
      if (leaves) links.push(`${fromRaw(path)} -> ${target}`);
    }
    return true;
  });
  return { files, folders, allLinks, links };
}

/** `bytes` is rsync's total, so that a small tree needs no stat of every file. */
export function copyWarnings(folder: string, bytes: number, { files, links }: CopyListing): string[] {
  const warnings: string[] = [];
  if (bytes > LARGE.bytes || files.length > LARGE.files) warnings.push(describeSize(folder, files));
  if (links.length > 0) {
    const more = links.length > LINKS_NAMED ? `, and ${links.length - LINKS_NAMED} more` : '';
    warnings.push(
      `On a listener, ${plural(links.length, 'link')} will point outside the project, at something ` +
        `that is not synced: ${links.toSorted().slice(0, LINKS_NAMED).join(', ')}${more}`,
    );
  }
  return warnings;
}

interface Size {
  bytes: number;
  files: number;
}

function describeSize(folder: string, files: RawPath[]): string {
  const total: Size = { bytes: 0, files: files.length };
  const byFolder = new Map<string, Size>();
  for (const path of files) {
    const { size } = lstatSync(locate(folder, path));
    const top = path.slice(0, path.indexOf('/') + 1) || path;
    const sum = byFolder.get(top) ?? { bytes: 0, files: 0 };
    byFolder.set(top, { bytes: sum.bytes + size, files: sum.files + 1 });
    total.bytes += size;
  }
  const shareOfLimit = (size: Size): number => size.bytes / LARGE.bytes + size.files / LARGE.files;
  const show = (size: Size): string =>
    `${grouped(Math.round(size.bytes / 1e6))} MB in ${plural(size.files, 'file')}`;
  const heaviest = [...byFolder]
    .toSorted(([, a], [, b]) => shareOfLimit(b) - shareOfLimit(a))
    .slice(0, FOLDERS_NAMED)
    .map(([top, size]) => `${fromRaw(top)} (${show(size)})`);
  return (
    `The tree to sync is large: ${show(total)}. Heaviest: ${heaviest.join(', ')}. ` +
    'Add what tests do not need to job.sync.exclude.'
  );
}
