// Makes every Python that a suite starts import the project's packages from the workspace, whatever copy of them
// the machine has. src/runners/python/synced/sitecustomize.py does the rest.
import { delimiter, join } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import { packagesOf } from './layout.ts';

/** `projects` are folders of the workspace, in the order to search them. `search` is the suite's PYTHONPATH. */
export function syncedPackageVariables(
  workspace: string,
  projects: string[],
  search: string | undefined,
): Record<string, string> {
  const entries = [...new Set(projects)].flatMap((project) =>
    [...packagesOf(join(workspace, project))].map(([name, path]) => `${name}=${path}`),
  );
  if (entries.length === 0) return {};
  const own = builtFile('runners/python/synced');
  const others = (search ? search.split(delimiter) : []).filter((entry) => entry !== own);
  return {
    PYTHONPATH: [own, ...others].join(delimiter),
    GORGON_SYNCED_PACKAGES: [workspace, ...entries].join('\n'),
  };
}
