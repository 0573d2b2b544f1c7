import { lstatSync } from 'node:fs';
import { join } from 'node:path';

const GUARDED = /^(\.git|\.gorgon|node_modules|gorgon_secret\.json)$/i;

/** Why nothing from a listener may be written at this path of the project, if there is a reason. */
export function whyProtected(root: string, path: string): string | undefined {
  const names = path.split('/');
  if (path.startsWith('/') || names.includes('..')) return 'it is outside the project';
  const guarded = names.find((name) => GUARDED.test(name));
  if (guarded) return `Gorgon never changes ${guarded}`;
  for (let depth = 1; depth <= names.length; depth++) {
    const segment = names.slice(0, depth).join('/');
    const stats = lstatSync(join(root, segment), { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (stats.isSymbolicLink()) return `${segment} is a link`;
    if (depth < names.length && !stats.isDirectory()) return `${segment} is no folder here`;
    if (depth === names.length && !stats.isFile()) return 'it is no plain file here';
  }
  return undefined;
}
