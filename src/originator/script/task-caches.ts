// A task runner caches a task that exits 0. In a narrowed run a task passes with only some of its tests, and a
// cached one would hide the chosen files, so the caches are neither written nor read.
export const NO_TASK_CACHE: Record<string, string> = {
  TURBO_CACHE: 'local:,remote:',
  NX_SKIP_NX_CACHE: 'true',
  MOON_CACHE: 'off',
};
