import { join, relative } from 'node:path';
import { sanitizeLine } from '../../base/text/sanitize.ts';
import type { FileName } from '../../protocol/events.ts';
import { labelOf } from '../verdicts.ts';
import type { Palette } from './palette.ts';

/** What every function that renders terminal lines is given: the colours, the flags and the user's folder. */
export interface RenderContext {
  paint: Palette;
  verbose: boolean;
  root: string;
  cwd: string;
  /** The command that runs the failed files again. */
  again: string;
}

/** The path as the user would type it, so that it opens from where they are. */
function pathFromCwd({ root, cwd }: RenderContext, path: string): string {
  return root === cwd ? path : relative(cwd, join(root, path));
}

export function fileLabel(context: RenderContext, file: FileName): string {
  return sanitizeLine(labelOf({ ...file, path: pathFromCwd(context, file.path) }));
}
