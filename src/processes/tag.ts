import { randomUUID } from 'node:crypto';

/**
 * Every process that Gorgon starts carries a tag in this variable, and its descendants inherit it. That
 * is how one that left its parent and its process group is still known as ours.
 */
export const TAG_VARIABLE = 'GORGON_PROCESS_TAG';

/** Tags nest, so ending a parent tag's processes ends those of its children too. */
export function newTag(parent?: string): string {
  // A UUID comes from pooled random bytes, which is quicker than drawing new ones.
  return `${parent ?? ''}${randomUUID().replaceAll('-', '').slice(-16)}/`;
}
