import { join } from 'node:path';
import { plural } from '../../base/text/text.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { piecesOf, type Notify, type RunSummary } from '../../protocol/events.ts';
import type { ArtifactStore } from './artifact-store.ts';
import { placeFiles } from './place-files.ts';

const NAMED = 5;
const WARNINGS = 20;

interface CopyBack {
  settings: ProjectSettings;
  artifacts: ArtifactStore;
  summary: RunSummary;
  /** The folder that listeners synced from. */
  sourceCopy: string;
  notify: Notify;
}

/**
 * Copies listeners' files into the project, however the run ended. An attempt that the ledger gave up brings
 * none.
 */
export async function copyBack({
  settings,
  artifacts,
  summary,
  sourceCopy,
  notify,
}: CopyBack): Promise<void> {
  const attempts = summary.verdicts.flatMap((verdict) => verdict.attempts.flatMap(piecesOf));
  const bundles = [
    ...attempts.flatMap(({ result }) => artifacts.ofAttempt(result?.parcel)),
    ...artifacts.swept,
  ];
  const beganAtMs = performance.timeOrigin;
  const keptFolder = join(
    settings.stateFolder,
    'kept',
    new Date(beganAtMs).toISOString().replaceAll(':', ''),
  );
  const destination = { root: settings.root, sourceCopy, keptFolder, beganAtMs };
  const { written, removed, warnings } = await placeFiles(bundles, artifacts.spool, destination);

  if (written.length > 0) notify('info', `Copied back ${listed(written)}`);
  if (removed.length > 0) notify('info', `Removed, as on the listeners, ${listed(removed)}`);
  for (const warning of warnings.slice(0, WARNINGS)) notify('warning', warning);
  if (warnings.length > WARNINGS)
    notify('warning', `And so for ${plural(warnings.length - WARNINGS, 'more file')}. See ${keptFolder}`);
  const { incomplete } = artifacts;
  if (settings.artifacts && incomplete.length > 0)
    notify('warning', `Artifacts may be missing: not all that ${incomplete.join(', ')} made has arrived.`);
}

function listed(paths: string[]): string {
  const more = paths.length > NAMED ? ` and ${paths.length - NAMED} more` : '';
  return `${plural(paths.length, 'file')}: ${paths.slice(0, NAMED).join(', ')}${more}`;
}
