import type { ProjectSettings } from '../../config/settings.ts';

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
  notify: (level: 'info' | 'warning', message: string) => void;
}
