import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

/**
 * What git tracks inside a nested `node_modules`, by folder. That is source, such as a resolver's
 * fixtures: no install brings it back. Without git, or outside a checkout, there is none.
 */
export async function committedModules(
  root: string,
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<Map<string, Set<string>>> {
  const options = { cwd: root, env, signal, timeout: 10_000, maxBuffer: 64e6 };
  const listing = await promisify(execFile)(
    'git',
    ['ls-files', '-z', '--', '*/node_modules/*'],
    options,
  ).then(
    ({ stdout }) => stdout,
    () => '',
  );
  const folders = new Map<string, Set<string>>();
  for (const parts of listing.split('\0').map((path) => path.split('/'))) {
    if (parts[0] === 'node_modules') continue;
    for (const [index, entry] of parts.entries()) {
      if (parts[index - 1] !== 'node_modules') continue;
      const folder = parts.slice(0, index).join('/');
      folders.set(folder, (folders.get(folder) ?? new Set<string>()).add(entry));
    }
  }
  return folders;
}
