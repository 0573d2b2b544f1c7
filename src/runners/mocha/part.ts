import type { Part } from '../../protocol/job.ts';
import { picker } from '../worker-kit/part.ts';
import type { MochaSuite, Runnable } from './api.ts';

/** Removes the other parts' tests. Returns all that the whole file would run. */
export function keepToPart(root: MochaSuite, part: Part, isSelected: (test: Runnable) => boolean): string[] {
  const { declared, takes } = picker(part);
  const prune = (suite: MochaSuite): void => {
    suite.tests = suite.tests.filter((test) => isSelected(test) && takes(test.fullTitle()));
    suite.suites.forEach(prune);
  };
  prune(root);
  return declared;
}
