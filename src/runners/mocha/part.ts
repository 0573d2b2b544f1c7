import type { Part } from '../../protocol/job.ts';
import { partFilter } from '../worker-kit/part.ts';
import type { MochaSuite, Runnable } from './api.ts';

/** Removes the other parts' tests, until `restore`. `declared` is all that the whole file would run. */
export function keepToPart(
  root: MochaSuite,
  part: Part,
  isSelected: (test: Runnable) => boolean,
): { declared: string[]; restore: () => void } {
  const { declared, includes } = partFilter(part);
  const pruned = new Map<MochaSuite, Runnable[]>();
  const prune = (suite: MochaSuite): void => {
    if (suite !== root) pruned.set(suite, suite.tests);
    suite.tests = suite.tests.filter((test) => isSelected(test) && includes(test.fullTitle()));
    suite.suites.forEach(prune);
  };
  prune(root);
  return { declared, restore: () => pruned.forEach((tests, suite) => (suite.tests = tests)) };
}
