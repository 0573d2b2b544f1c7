import { createHash } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Wrapper } from './internals.ts';

/** A second suite, or a host that replaces a dead one, must not remove the attachments of this job. */
export function clearOutputOnce(scratch: string): Wrapper {
  const claim = (folder: string): boolean => {
    const mark = join(scratch, `cleared-${createHash('sha256').update(folder).digest('hex')}`);
    return mkdirSync(mark, { recursive: true }) !== undefined;
  };
  return async (run, proceed) => {
    const folders = new Set(run.config.projects.map(({ project }) => project.outputDir));
    if ([...folders].map(claim).every(Boolean)) await proceed();
  };
}
