// The files in which a project asks for a version of Node, Ruby or Python.
import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { foldersUp } from '../base/fs/folders-up.ts';
import { textOf } from '../base/fs/read-or-empty.ts';

export const SHARED_VERSION_FILE = '.tool-versions';
export const VERSION_FILES = {
  node: ['.nvmrc', '.node-version'],
  ruby: ['.ruby-version'],
  python: ['.python-version'],
};
const MOST_CHARS = 4000;

/** Those of the checkout that lie above the folder which travels, from their relative paths to their text. */
export function versionFilesAbove(top: string): Record<string, string> {
  const folders = foldersUp(top);
  if (!existsSync(join(folders.at(-1) ?? top, '.git'))) return {};
  const names = [...Object.values(VERSION_FILES).flat(), SHARED_VERSION_FILE];
  const files = folders.slice(1).flatMap((folder) => names.map((name) => join(folder, name)));
  const texts = files.map((file) => [relative(top, file), textOf(file).slice(0, MOST_CHARS)] as const);
  return Object.fromEntries(texts.filter(([, text]) => text !== ''));
}
