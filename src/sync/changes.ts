// Reads from rsync's output what a sync did to a workspace.
import type { RawPath } from './tree.ts';

/** One path that rsync made, changed or removed, or whose mtime it set. */
export interface Change {
  path: RawPath;
  kind: 'file' | 'folder' | 'link' | 'removed';
  mode: string;
  /** Of a file's content. Empty if the sender is too old to give one, as macOS's is. */
  checksum: string;
}

/** Without the window, rsync would not name a file whose mtime differs by less than a second. */
export const NAME_CHANGES = ['--out-format=%i|%B|%C|%n', '--modify-window=-1', '--stats'];
/** Added to those, it names the paths that it leaves alone too. */
export const NAME_ALL = '-ii';

const LINE = /^(?:(\*deleting) *|[>ch.]([fdL])[^|\n]*)\|([^|\n]*)\|(\w*) *\|([^\n]+?)\/?(?=\n)/gm;
const KINDS = { f: 'file', d: 'folder', L: 'link' } as const;

/** `output` has one character for each byte. A later line for a path replaces an earlier one. */
export function parseChanges(output: string): Change[] {
  const changes = new Map<RawPath, Change>();
  for (const [, removed, type, mode = '', checksum = '', name = ''] of output.matchAll(LINE)) {
    const path = name.replaceAll(/\\#([0-3][0-7]{2})/g, (_, octal: string) =>
      String.fromCharCode(Number.parseInt(octal, 8)),
    );
    const kind = removed ? 'removed' : KINDS[type as keyof typeof KINDS];
    if (path !== '.') changes.set(path, { path, kind, mode, checksum });
  }
  return [...changes.values()];
}

/** How many paths the source copy has, below its top. */
export function countPaths(output: string): number {
  const [, count = ''] = [...output.matchAll(/^Number of files: ([\d,.]+)/gm)].at(-1) ?? [];
  return Number(count.replaceAll(/\D/g, '')) - 1;
}
