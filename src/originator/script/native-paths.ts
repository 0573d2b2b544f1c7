import { relative } from 'node:path';
import { isInside } from '../../project/paths.ts';
import type { Choice } from '../plan/choose.ts';

/**
 * The run's paths that lie in a folder, for a framework that runs natively there. It is `whole` if they take in all
 * of the folder, or exclude something, which frameworks each spell in their own way.
 */
export function pathsWithin(
  choices: Choice[],
  folder: string,
): { whole: boolean; targets: string[]; words: string[] } {
  const all = choices.flatMap(({ targets }) => targets);
  const whole = choices.some(({ excludes }) => excludes) || all.some((target) => isInside(folder, target));
  const targets = whole ? [] : [...new Set(all.filter((target) => isInside(target, folder)))];
  return { whole, targets, words: targets.map((target) => relative(folder, target).replace(/^-/, './-')) };
}
