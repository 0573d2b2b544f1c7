import type { ProjectSettings } from '../../config/settings.ts';
import type { Expansions } from '../../project/script/expansions.ts';
import type { Suite } from '../../protocol/job.ts';

/** What a listing will probably give. */
export interface Guess {
  suite: Suite;
  files: number;
}

export interface PlanRequest {
  settings: ProjectSettings;
  /** Where the command was typed: `paths` are relative to it. */
  cwd: string;
  env: NodeJS.ProcessEnv;
  /** Files, folders or globs; none for the whole suite. */
  paths: string[];
  /** What followed `--`. */
  frameworkArgs: string[];
  signal: AbortSignal;
  /** Called as the listing of a job's only suite begins, if there is a guess. */
  onGuess?: (guess: Guess) => void;
  /** Learns of the variables that the test script expands. */
  expansions?: Expansions;
  notify: (level: 'info' | 'warning', message: string) => void;
}
