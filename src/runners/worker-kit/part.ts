import type { Part } from '../../protocol/job.ts';

/**
 * Chooses the tests of one part of a split file. Call `includes` for each test in order: it records the name
 * in `declared`, and says whether the test is in the part.
 */
export function partFilter({ from, to = Infinity }: Part): {
  declared: string[];
  includes: (name: string) => boolean;
} {
  const declared: string[] = [];
  return {
    declared,
    includes(name) {
      const position = declared.push(name) - 1;
      return position >= from && position < to;
    },
  };
}
