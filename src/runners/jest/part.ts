import type { Part } from '../../protocol/job.ts';
import { partFilter } from '../worker-kit/part.ts';
import { beforeRunning, forbidNewSnapshots, type Block } from './internals.ts';

/**
 * Limits a split file to one part's tests. Call it as the file loads. The returned list then fills with the
 * names of all of the file's tests.
 */
export function keepToPart(sandbox: typeof globalThis, part: Part): string[] {
  const { declared, includes } = partFilter(part);
  // A block that is left empty goes too, or its hooks would run.
  const prune = (block: Block, title: string): boolean => {
    if (!block.children) return includes(title);
    block.children = block.children.filter((child) => prune(child, `${title} ${child.name}`));
    return block.children.length > 0;
  };
  forbidNewSnapshots(sandbox);
  beforeRunning(sandbox, (root) => prune(root, ''));
  return declared;
}
