// Sorts a project's reporters for a listing.
import { isAbsolute, relative } from 'node:path';
import type { Listing } from '../runner.ts';

/** Gorgon's terminal report replaces one that `draws`, and leaves no room for one that `prints` a machine's format. */
export type ReporterKind = 'draws' | 'prints' | 'runs';

export function sortReporters<Entry>(
  all: Entry[],
  nameOf: (entry: Entry) => string,
  kindOf: (entry: Entry) => ReporterKind,
): Pick<Listing, 'reporters' | 'unrunReporters'> {
  const named = (kind: ReporterKind): string[] =>
    all
      .filter((entry) => kindOf(entry) === kind)
      .map(nameOf)
      .map(shortName);
  const why = "It would print among Gorgon's own output. Give it a file to write.";
  return { reporters: named('runs'), unrunReporters: named('prints').map((name) => ({ name, why })) };
}

/** A framework may have resolved the name to a file. */
function shortName(name: string): string {
  return (
    /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(name)?.[1] ??
    (isAbsolute(name) ? relative('.', name) : name)
  );
}
