import type { Part } from '../../protocol/job.ts';
import { picker } from '../worker-kit/part.ts';
import { beforeRunning, forbidNewSnapshots, type Block } from './internals.ts';

/** Call it as the file loads. Returns the list that then fills with all of the file's tests. */
export function keepToPart(sandbox: typeof globalThis, part: Part): string[] {
  const { declared, takes } = picker(part);
  // A block that is left empty goes too, or its hooks would run.
  const prune = (block: Block, title: string): boolean => {
    if (!block.children) return takes(title);
    block.children = block.children.filter((child) => prune(child, `${title} ${child.name}`));
    return block.children.length > 0;
  };
  forbidNewSnapshots(sandbox);
  beforeRunning(sandbox, (root) => prune(root, ''));
  return declared;
}
