import { access, constants, mkdir, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const JOBS_KEPT = 20;

/** The folder for a job's worker logs. Older jobs' folders make room for it. */
export async function logFolderFor(root: string, jobId: string): Promise<string> {
  try {
    await mkdir(root, { recursive: true, mode: 0o700 });
    await access(root, constants.W_OK);
  } catch {
    // A read-only project still runs.
    return join(tmpdir(), `gorgon-logs-${jobId}`);
  }
  const folders = await Promise.all(
    (await readdir(root)).map(async (name) => {
      const path = join(root, name);
      // Another job may just have removed it.
      const stats = await stat(path).catch(() => undefined);
      return { path, changedMs: stats?.mtimeMs ?? 0 };
    }),
  );
  const old = folders.toSorted((a, b) => b.changedMs - a.changedMs).slice(JOBS_KEPT - 1);
  // Logs that can't be removed must not stop a job.
  await Promise.allSettled(old.map(({ path }) => rm(path, { recursive: true, force: true })));
  return join(root, jobId);
}
