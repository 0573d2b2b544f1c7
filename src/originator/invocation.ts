// What the user typed.
import type { Expansions } from '../project/script/expansions.ts';

export interface Invocation {
  /** Where it was typed: `paths` are relative to it. */
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** Files, folders or globs; none for the whole suite. */
  paths: string[];
  /** `paths` are the failures that `--failed` read. */
  onlyFailed?: boolean;
  /** Files to start before all others, relative to the project. */
  first?: ReadonlySet<string>;
  /** What followed `--`. */
  frameworkArgs: string[];
  failFast: boolean;
  failOnFlaky?: boolean;
  /** How often each file runs, with `--repeat`. */
  repeats?: number;
  /** `--in-order`: one worker runs the files, in the order of `paths`. */
  inOrder?: boolean;
  /** `--stagger`: the files run side by side, and each starts this long after the one before. */
  staggerMs?: number;
  /** Hides the values of variables that the test script expands. */
  expansions: Expansions;
}
