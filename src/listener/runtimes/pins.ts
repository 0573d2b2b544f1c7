// Reads which version of Node, Ruby or Python a project asks for, and says which versions satisfy that.
import { basename, join } from 'node:path';
import { textOf } from '../../base/fs/read-or-empty.ts';
import { SHARED_VERSION_FILE, VERSION_FILES } from '../../project/version-files.ts';
import { foldersDownTo } from '../install/step.ts';

export const TOOLS = ['node', 'ruby', 'python'] as const;
export type Tool = (typeof TOOLS)[number];

export interface Pin {
  /** Relative to the workspace. */
  file: string;
  /** As they are written, the preferred one first. */
  versions: string[];
}

const NEWEST = /^(?:node|latest|stable|current)$/;
const ANY_LTS = /^lts(?:\/\*|[/-]latest)?$/;
/** The names of Node 4, 6, 8 and so on. */
const LTS_NAMES = 'argon boron carbon dubnium erbium fermium gallium hydrogen iron jod krypton'.split(' ');

/**
 * The nearest pin at or above a folder of the workspace. `outer` are the job's files from above the workspace,
 * the nearest first. A pin that says `system` asks for nothing.
 */
export function pinAt(
  workspace: string,
  folder: string,
  tool: Tool,
  outer: Record<string, string> = {},
): Pin | undefined {
  const names = [...VERSION_FILES[tool], SHARED_VERSION_FILE];
  const inner = foldersDownTo([folder])
    .toReversed()
    .flatMap((above) => names.map((name) => join(above, name)));
  for (const file of [...inner, ...Object.keys(outer).filter((path) => names.includes(basename(path)))]) {
    const lines = (outer[file] ?? textOf(join(workspace, file)))
      .split('\n')
      .map((line) => line.replace(/#.*/, '').trim().split(/\s+/));
    const words =
      basename(file) === SHARED_VERSION_FILE
        ? lines.find(([first]) => first === tool || first === `${tool}js`)?.slice(1)
        : lines.flat();
    // nvm allows settings of the form key=value beside the version.
    const versions = words?.filter((word) => word !== '' && !/^\w+=/.test(word)) ?? [];
    if (versions.length > 0) return versions[0] === 'system' ? undefined : { file, versions };
  }
  return undefined;
}

/** Without what only one manager writes: `v22.1.0`, `22.x`, `ruby-3.3.0-p0@gemset`, `cpython-3.12.1-linux-…`. */
export function plainVersion(text: string): string {
  return text
    .toLowerCase()
    .replace(/^(?:v|(?:node|ruby|c?python)[-@]?v?|prefix:|latest:|==?)(?=\d)/, '')
    .replace(/^pypy[-@]/, 'pypy')
    .replace(/(?:-p\d+)?(?:@.*)?$|-(?:linux|macos)-.*|(?:\.[x*])+$/, '');
}

/** Whether it asks for the newest of several lines of releases, as `lts/*` does. */
export const isFloating = (wanted: string): boolean => NEWEST.test(wanted) || ANY_LTS.test(wanted);

export function satisfies(version: string, written: string): boolean {
  const wanted = plainVersion(written);
  const major = Number.parseInt(version, 10);
  const isRelease = /^[\d.]+$/.test(version);
  if (NEWEST.test(wanted)) return isRelease;
  if (ANY_LTS.test(wanted)) return isRelease && major % 2 === 0;
  if (wanted.startsWith('lts')) return String(major) === numberOf(wanted);
  // 3.1 is not 3.12, and 3.13 is neither 3.13.0rc1 nor the free-threaded 3.13.0t.
  const rest = version.startsWith(wanted) ? version.slice(wanted.length) : undefined;
  return rest !== undefined && (isRelease ? /^(?:\.\d+)*$/ : /^(?:[.-][\d.]+)*$/).test(rest);
}

/** Negative when `a` is older than `b`. */
export function compareVersions(a: string, b: string): number {
  const [left, right] = [a.match(/\d+/g) ?? [], b.match(/\d+/g) ?? []];
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const difference = Number(left[at] ?? 0) - Number(right[at] ?? 0);
    if (difference !== 0) return difference;
  }
  return 0;
}

/** The numbers that a pin names, if it does: `18` for `lts/hydrogen`. */
export function numberOf(written: string): string | undefined {
  const wanted = plainVersion(written);
  const line = LTS_NAMES.indexOf(wanted.replace(/^lts[/-]/, ''));
  return line >= 0 ? String(4 + 2 * line) : /^\d[\d.]*/.exec(wanted)?.[0];
}
