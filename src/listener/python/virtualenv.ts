// The virtualenv that a listener makes for a project, and the record of how that went. It is not `.venv`, which
// stays free for a project whose own callback or script makes one.
import { mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import * as z from 'zod';
import { namesIn, textOf } from '../../base/fs/read-or-empty.ts';

export const virtualenvIn = (folder: string): string => join(folder, '.gorgon', '.venv');

const outcome = z.object({
  /** Counts the installs that were repeated though nothing had changed. */
  attempt: z.int(),
  failure: z
    .object({ reason: z.string(), output: z.string(), atMs: z.number(), wasRetry: z.boolean() })
    .optional(),
});
export type Outcome = z.infer<typeof outcome>;

const recordIn = (virtualenv: string): string => join(virtualenv, 'gorgon.json');

export function readOutcome(virtualenv: string): Outcome | undefined {
  try {
    return outcome.parse(JSON.parse(textOf(recordIn(virtualenv))));
  } catch {
    // No install has ended here.
    return undefined;
  }
}

export function writeOutcome(virtualenv: string, ended: Outcome): void {
  mkdirSync(virtualenv, { recursive: true });
  writeFileSync(join(virtualenv, '.gitignore'), '*\n');
  writeFileSync(recordIn(virtualenv), JSON.stringify(ended));
}

/** Its own folder of packages. */
export function siteOf(virtualenv: string): string {
  const lib = join(virtualenv, 'lib');
  return join(lib, namesIn(lib).find((name) => /\d\.\d/.test(name)) ?? '', 'site-packages');
}

/** Lets it import what it lacks from a PYTHONPATH and from other folders of packages. */
export function extendSearch(virtualenv: string, search: string | undefined, sites: string[]): void {
  const lines = [
    ...(search?.split(delimiter).filter(Boolean) ?? []).map(
      (folder) => `import sys; sys.path.append(${literal(folder)})`,
    ),
    ...sites.map((folder) => `import site; site.addsitedir(${literal(folder)})`),
  ];
  // Python reads such files in the order of their names, so this one comes after those of editable installs.
  writeFileSync(join(siteOf(virtualenv), 'zz-gorgon.pth'), `${lines.join('\n')}\n`);
}

/** In ASCII, since Python reads the file in the locale's encoding. */
function literal(text: string): string {
  const escape = (character: string): string =>
    `\\U${(character.codePointAt(0) ?? 0).toString(16).padStart(8, '0')}`;
  return `"${text.replaceAll(/[^ -~]|["\\]/gu, escape)}"`;
}
