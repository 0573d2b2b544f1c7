import { join, relative } from 'node:path';
import { plural } from '../../base/text/text.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { isPass, piecesOf, type Notify, type RunSummary, type Verdict } from '../../protocol/events.ts';
import type { ArtifactStore, ReceivedBundle } from './artifact-store.ts';
import { placeFiles, REPLACED, unaskedIn } from './place-files.ts';

const NAMED = 5;
const WARNINGS = 20;

interface CopyBack {
  settings: ProjectSettings;
  artifacts: ArtifactStore;
  summary: RunSummary;
  /** The folder that listeners synced from, if they did. */
  sourceCopy: string | undefined;
  /** When the job began. */
  beganAtMs: number;
  notify: Notify;
}

/**
 * Copies listeners' files into the project, however the run ended. An attempt that the ledger gave up brings
 * none. Returns the summary, in which a file fails if it passed only for lack of its snapshot.
 */
export async function copyBack({
  settings,
  artifacts,
  summary,
  sourceCopy,
  beganAtMs,
  notify,
}: CopyBack): Promise<RunSummary> {
  const bundlesOf = ({ attempts }: Verdict): ReceivedBundle[] =>
    attempts.flatMap(piecesOf).flatMap(({ result }) => artifacts.ofAttempt(result?.parcel));
  const bundles = [...summary.verdicts.flatMap(bundlesOf), ...artifacts.swept];
  const keptFolder = join(
    settings.stateFolder,
    'kept',
    new Date(beganAtMs).toISOString().replaceAll(':', ''),
  );
  const destination = { root: settings.root, sourceCopy, keptFolder, beganAtMs };
  const { written, removed, replaced, uncompared, warnings } = await placeFiles(
    bundles,
    artifacts.spool,
    destination,
  );

  if (written.length > 0) notify('info', `Copied back ${listed(written)}`);
  if (removed.length > 0) notify('info', `Removed, as on the listeners, ${listed(removed)}`);
  if (replaced.length > 0) {
    const folder = relative(settings.root, join(keptFolder, REPLACED));
    notify('warning', `Replaced, though not synced, ${listed(replaced)}. What was here is kept in ${folder}`);
  }
  for (const warning of warnings.slice(0, WARNINGS)) notify('warning', warning);
  if (warnings.length > WARNINGS)
    notify('warning', `And so for ${plural(warnings.length - WARNINGS, 'more file')}. See ${keptFolder}`);
  const { incomplete } = artifacts;
  if (settings.artifacts && incomplete.length > 0)
    notify('warning', `Artifacts may be missing: not all that ${incomplete.join(', ')} made has arrived.`);

  if (uncompared.length === 0) return summary;
  const verdicts = summary.verdicts.map((verdict) => {
    const own = bundlesOf(verdict).flatMap(unaskedIn);
    return failedFor(
      verdict,
      uncompared.filter((path) => own.includes(path)),
    );
  });
  const isRed = summary.status === 'passed' && verdicts.some(({ status }) => !isPass(status));
  return { ...summary, verdicts, status: isRed ? 'failed' : summary.status };
}

function failedFor(verdict: Verdict, snapshots: string[]): Verdict {
  if (snapshots.length === 0 || !isPass(verdict.status)) return verdict;
  const errors = snapshots.map(
    (path) =>
      `${path} was not synced, so the listener wrote a new snapshot, which differs from yours.\n` +
      'Take it out of job.sync.exclude, so that the test is compared with it.',
  );
  return { ...verdict, status: 'failed', errors: [...verdict.errors, ...errors] };
}

function listed(paths: string[]): string {
  const more = paths.length > NAMED ? ` and ${paths.length - NAMED} more` : '';
  return `${plural(paths.length, 'file')}: ${paths.slice(0, NAMED).join(', ')}${more}`;
}
