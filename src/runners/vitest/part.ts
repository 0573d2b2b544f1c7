// Limits a split file to one part's tests. Vitest 3 cannot choose tests by position, so an extra set-up file
// skips those of the other parts.
import { randomUUID } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Part } from '../../protocol/job.ts';
import type { Project, Vitest } from './api.ts';
import { forbidNewSnapshots, hasKnownInternals } from './internals.ts';

interface Task {
  mode: string;
  result?: { state: string };
  tasks?: Task[];
}

/** Runs in the test process, from its source text, so it refers to nothing outside itself. */
function skipOthers(from: number, to: number, hookArguments: (Task | undefined)[]): void {
  let position = 0;
  const keeps = (task: Task): boolean => {
    const kept = task.tasks ? task.tasks.filter(keeps).length > 0 : ++position > from && position <= to;
    if (!kept) Object.assign(task, { mode: 'skip', result: { state: 'skip' } });
    return kept;
  };
  // Which of a hook's arguments is the file differs between versions.
  hookArguments.find((argument) => Array.isArray(argument?.tasks))?.tasks?.forEach(keeps);
}

/** A browser's page, and a process without isolation, are configured once for all of their files. */
export function canSplit(vitest: Vitest, { config }: Project): boolean {
  return (
    hasKnownInternals(vitest) &&
    !config.browser.enabled &&
    (config.poolOptions?.[config.pool]?.isolate ?? config.isolate) !== false
  );
}

/** Applies to the project's next run. Returns a function that undoes it. */
export function keepToPart(
  vitest: Vitest,
  project: Project,
  { from, to = Infinity }: Part,
  scratch: string,
): () => void {
  const file = join(scratch, `part-${randomUUID()}.js`);
  writeFileSync(
    file,
    `import { beforeAll } from 'vitest';\nbeforeAll(function () { (${skipOthers.toString()})(${from}, ${to}, [...arguments]); });\n`,
  );
  const { allow } = project.vite.config.server.fs;
  if (!allow.includes(scratch)) allow.push(scratch);
  const { setupFiles } = project.config;
  project.config.setupFiles = [...setupFiles, file];
  const allowNewSnapshots = forbidNewSnapshots(vitest);
  return () => {
    project.config.setupFiles = setupFiles;
    allowNewSnapshots();
    rmSync(file, { force: true });
  };
}
