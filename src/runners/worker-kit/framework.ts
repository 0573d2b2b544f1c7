import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';

export interface Framework {
  /** The package's real folder. */
  folder: string;
  version: string;
  major: number;
}

/** The project's own copy of a package, found as Node would find it from `cwd`. */
export function findFramework(name: string, cwd: string): Framework {
  for (let folder = cwd; ; folder = dirname(folder)) {
    const manifest = join(folder, 'node_modules', name, 'package.json');
    if (existsSync(manifest)) {
      const { version } = JSON.parse(readFileSync(manifest, 'utf8')) as { version: string };
      return { folder: realpathSync(dirname(manifest)), version, major: Number.parseInt(version, 10) };
    }
    if (folder === dirname(folder)) {
      throw new GorgonError(`${name} is not installed in ${cwd}.`, {
        hint: `Install the project's dependencies, or add it with: npm install --save-dev ${name}`,
      });
    }
  }
}
