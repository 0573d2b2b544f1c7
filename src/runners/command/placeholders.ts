import { resolve } from 'node:path';
import { isFolder } from '../../base/fs/is-folder.ts';

/** A folder gets `./` in front, without which `go test` reads it as an import path. */
export function commandPath(path: string, cwd: string): string {
  if (!isFolder(resolve(cwd, path)) || /^\.\.?(?:\/|$)/.test(path)) return path;
  return path === '' ? '.' : `./${path}`;
}

/**
 * Replaces `{file}` and `{junit}` in a command. `path` is relative to the folder that the command runs in.
 */
export function fillPlaceholders(command: readonly string[], path: string, junit: string): string[] {
  return command.map((word, index) => {
    // Programs read a leading `-`, `+` or `@` as an option, and a bare program name is looked up on PATH.
    const needsFolder = index === 0 || /^[^\p{L}\p{N}_.]/u.test(path);
    // One pass, so that a path is never searched for placeholders itself.
    return word.replaceAll(/\{(?:file|junit)\}/g, (placeholder, at: number) => {
      if (placeholder === '{junit}') return junit;
      return needsFolder && (index > 0 || at === 0) ? `./${path}` : path;
    });
  });
}
