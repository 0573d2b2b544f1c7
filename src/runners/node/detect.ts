import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Manifest } from '../runner.ts';

const CALLS_IT = /\b(?:node|tsx)\s(?:[^&|;]*\s)?--test(?:\s|$)/;
const LOOKS_LIKE_TEST = /(?:^|[/._-])(?:tests?|spec)(?:[/._-].*)?\.[cm]?[jt]s$/;
const MOST_FOLDERS = 200;
const MOST_FILES = 20;

/** node:test is no dependency and has no config file, so the signs are a script or an import. */
export function detect(folder: string, { scripts = {} }: Manifest): boolean {
  if (Object.values(scripts).some((script) => CALLS_IT.test(script))) return true;
  const folders = ['.'];
  let filesRead = 0;
  for (const [index, parent] of folders.entries()) {
    if (index >= MOST_FOLDERS) break;
    for (const entry of readOr([], () => readdirSync(join(folder, parent), { withFileTypes: true }))) {
      const path = join(parent, entry.name);
      if (entry.isDirectory() && !/^(?:\.|node_modules$)/.test(entry.name)) folders.push(path);
      if (!entry.isFile() || !LOOKS_LIKE_TEST.test(path)) continue;
      if (/['"]node:test['"]/.test(readOr('', () => readFileSync(join(folder, path), 'utf8')))) return true;
      if (++filesRead >= MOST_FILES) return false;
    }
  }
  return false;
}

function readOr<T>(fallback: T, read: () => T): T {
  try {
    return read();
  } catch {
    // Detection only looks for signs, and a file or folder that cannot be read shows none.
    return fallback;
  }
}
