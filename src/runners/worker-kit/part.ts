import type { Part } from '../../protocol/job.ts';

/** Takes a file's tests in order. It notes each in `declared`, and says whether the part has it. */
export function picker({ from, to = Infinity }: Part): {
  declared: string[];
  takes: (name: string) => boolean;
} {
  const declared: string[] = [];
  return {
    declared,
    takes(name) {
      const position = declared.push(name) - 1;
      return position >= from && position < to;
    },
  };
}
