import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';

export interface Framework {
  /** The package's real folder. */
  folder: string;
  version: string;
  major: number;
}

/** The project's own copy of a package, found as Node would find it from `cwd`. */
export function findFramework(name: string, cwd: string): Framework {
  const folder = inPlugAndPlay(name, cwd) ?? inNodeModules(name, cwd);
  if (!folder) {
    throw new GorgonError(`${name} is not installed in ${cwd}.`, {
      hint: `Install the project's dependencies, or add it with: npm install --save-dev ${name}`,
    });
  }
  const { version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as { version: string };
  return { folder, version, major: Number.parseInt(version, 10) };
}

function inNodeModules(name: string, from: string): string | undefined {
  const folder = join(from, 'node_modules', name);
  if (existsSync(join(folder, 'package.json'))) return realpathSync(folder);
  return from === dirname(from) ? undefined : inNodeModules(name, dirname(from));
}

/** Under Yarn's hooks, which also let Node read inside the packages' archives. */
function inPlugAndPlay(name: string, cwd: string): string | undefined {
  if (!process.versions.pnp) return undefined;
  try {
    const api = createRequire(`${cwd}/`)('pnpapi') as {
      resolveToUnqualified: (name: string, from: string) => string;
    };
    return resolve(api.resolveToUnqualified(name, `${cwd}/`));
  } catch {
    // The package does not declare it.
    return undefined;
  }
}
