import { join, relative } from 'node:path';
import { asOperand, sanitizeLine } from '../../base/text/sanitize.ts';
import type { FileName } from '../../protocol/events.ts';
import { labelOf } from '../verdicts.ts';
import type { Palette } from './palette.ts';

/** A `gorgon` command with these words, for the run's suite. Absent if it cannot be shown as it must be typed. */
export type CommandFor = (words: string[], moreFrameworkArgs?: string[]) => string | undefined;

/** What every function that renders terminal lines is given: the colours, the flags and the user's folder. */
export interface RenderContext {
  paint: Palette;
  verbose: boolean;
  root: string;
  cwd: string;
  command: CommandFor;
}

/** The path as the user would type it, so that it opens from where they are. */
function pathFromCwd({ root, cwd }: RenderContext, path: string): string {
  return root === cwd ? path : relative(cwd, join(root, path));
}

/** The same, for a command. */
export const operandFor = (context: RenderContext, { path }: FileName): string =>
  asOperand(pathFromCwd(context, path));

export function fileLabel(context: RenderContext, file: FileName): string {
  return sanitizeLine(labelOf({ ...file, path: pathFromCwd(context, file.path) }));
}
