import { lstatSync, readlinkSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { grouped, plural } from '../base/text/text.ts';
import { fromRaw, locate, walk, type RawPath } from './tree.ts';

const LARGE = { bytes: 500e6, files: 100_000 };
const LINKS_NAMED = 10;
const FOLDERS_NAMED = 3;

/** Warnings about a snapshot. `bytes` is rsync's total, which spares a small tree a stat of every file. */
export function survey(folder: string, bytes: number): string[] {
  const files: RawPath[] = [];
  const links: string[] = [];
  walk(folder, (path, entry) => {
    if (entry.isFile()) files.push(path);
    else if (entry.isSymbolicLink()) {
      const target = readlinkSync(locate(folder, path));
      const leaves = isAbsolute(target) || join(dirname(fromRaw(path)), target).split('/')[0] === '..';
      if (leaves) links.push(`${fromRaw(path)} -> ${target}`);
    }
    return true;
  });

  const warnings: string[] = [];
  if (bytes > LARGE.bytes || files.length > LARGE.files) warnings.push(describeWeight(folder, files));
  if (links.length > 0) {
    const more = links.length > LINKS_NAMED ? `, and ${links.length - LINKS_NAMED} more` : '';
    warnings.push(
      `On a listener, ${plural(links.length, 'link')} will point outside the project, at something ` +
        `that is not synced: ${links.toSorted().slice(0, LINKS_NAMED).join(', ')}${more}`,
    );
  }
  return warnings;
}

interface Weight {
  bytes: number;
  files: number;
}

function describeWeight(folder: string, files: RawPath[]): string {
  const total: Weight = { bytes: 0, files: files.length };
  const parts = new Map<string, Weight>();
  for (const path of files) {
    const { size } = lstatSync(locate(folder, path));
    const top = path.slice(0, path.indexOf('/') + 1) || path;
    const part = parts.get(top) ?? { bytes: 0, files: 0 };
    parts.set(top, { bytes: part.bytes + size, files: part.files + 1 });
    total.bytes += size;
  }
  const burden = (weight: Weight): number => weight.bytes / LARGE.bytes + weight.files / LARGE.files;
  const show = (weight: Weight): string =>
    `${grouped(Math.round(weight.bytes / 1e6))} MB in ${plural(weight.files, 'file')}`;
  const heaviest = [...parts]
    .toSorted(([, a], [, b]) => burden(b) - burden(a))
    .slice(0, FOLDERS_NAMED)
    .map(([top, weight]) => `${fromRaw(top)} (${show(weight)})`);
  return (
    `The tree to sync is large: ${show(total)}. Heaviest: ${heaviest.join(', ')}. ` +
    'Add what tests do not need to job.sync.exclude.'
  );
}
