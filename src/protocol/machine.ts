import * as z from 'zod';

/** What a listener's tests see of their machine. `gorgon bisect` compares two. */
export const machine = z.object({
  /** Such as `ruby` or `cores`, each with its value. */
  facts: z.record(z.string(), z.string()),
  /** For each variable, a digest of its value. Digests can be compared only within one job. */
  variables: z.record(z.string(), z.string()),
  /** The names of the programs on PATH. */
  programs: z.array(z.string()),
});
export type Machine = z.infer<typeof machine>;
