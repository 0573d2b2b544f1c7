import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { errorCode, explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { Manifest } from '../runners/runner.ts';

/** As npm does, this passes over an entry that is not text. */
const strings = z
  .record(z.string(), z.unknown())
  .transform((map) =>
    Object.entries(map).filter((entry): entry is [string, string] => typeof entry[1] === 'string'),
  )
  .transform((entries) => Object.fromEntries(entries))
  .catch({});
const manifest = z.looseObject({ scripts: strings, dependencies: strings, devDependencies: strings });

/** The folder's package.json; an empty one if it has none. */
export function readManifest(folder: string): Manifest {
  const file = join(folder, 'package.json');
  try {
    return manifest.parse(JSON.parse(readFileSync(file, 'utf8').trim()));
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return {};
    const cause = error instanceof z.ZodError ? 'it is not a JSON object' : explain(error);
    throw new GorgonError(`Cannot read ${file}: ${cause}`, {
      hint: 'Mend it, then run again.',
      cause: error,
    });
  }
}

/** The variables by which a script reads its own package.json. */
export function packageVariables({ name, version, config }: Manifest): Record<string, string> {
  const settings = typeof config === 'object' && config !== null ? Object.entries(config) : [];
  const entries = [
    ['name', name],
    ['version', version],
    ...settings.map(([key, value]: [string, unknown]) => [`config_${key}`, value]),
  ];
  return Object.fromEntries(
    entries.flatMap(([key, value]: unknown[]) =>
      typeof value === 'string' || typeof value === 'number'
        ? [[`npm_package_${String(key)}`, String(value)]]
        : [],
    ),
  );
}
