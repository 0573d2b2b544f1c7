import fs from 'node:fs';
import { join } from 'node:path';
import { laterNode } from '../../scripts/later-nodes.js';
import { frameworkModules, tempFolder } from './project.ts';

/** A PATH that starts with npm 12 and a Node that it runs on. */
export function npm12Path(t, rest = process.env.PATH) {
  const bin = tempFolder(t, 'npm-12');
  fs.symlinkSync(laterNode(24), join(bin, 'node'));
  for (const name of ['npm', 'npx'])
    fs.symlinkSync(join(frameworkModules('npm-12'), 'npm', 'bin', `${name}-cli.js`), join(bin, name));
  return `${bin}:${rest}`;
}
