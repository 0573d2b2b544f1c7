import { join, relative } from 'node:path';
import { sanitizeLine } from '../../base/text/sanitize.ts';
import type { FileName } from '../../protocol/events.ts';
import type { Palette } from './palette.ts';

/** What every part of the output needs to know about its reader. */
export interface Look {
  paint: Palette;
  verbose: boolean;
  root: string;
  cwd: string;
  /** The command that runs the failed files again. */
  again: string;
}

/** The path as the user would type it, so that it opens from where they are. */
function pathFromCwd({ root, cwd }: Look, path: string): string {
  return root === cwd ? path : relative(cwd, join(root, path));
}

export function fileLabel(look: Look, file: FileName): string {
  const scope = [file.suite, file.project].filter(Boolean).join(' ');
  return sanitizeLine(pathFromCwd(look, file.path) + (scope && ` [${scope}]`));
}
