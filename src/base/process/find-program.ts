import { statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';

/** The file that a shell with this environment would run for a name. */
export function findProgram(name: string, env: NodeJS.ProcessEnv): string | undefined {
  return (env.PATH ?? '')
    .split(delimiter)
    .map((folder) => resolve(folder, name))
    .find(isExecutable);
}

function isExecutable(file: string): boolean {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats !== undefined && stats.isFile() && (stats.mode & 0o111) !== 0;
  } catch {
    // A shell, too, passes over an entry of PATH that it may not search.
    return false;
  }
}
