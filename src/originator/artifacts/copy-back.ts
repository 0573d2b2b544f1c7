import { join } from 'node:path';
import { plural } from '../../base/text/text.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { piecesOf, type RunSummary } from '../../protocol/events.ts';
import type { PlanRequest } from '../plan/request.ts';
import type { Arrivals } from './artifact-store.ts';
import { placeFiles } from './place-files.ts';

const NAMED = 5;
const WARNINGS = 20;

interface Homecoming {
  settings: ProjectSettings;
  arrivals: Arrivals;
  summary: RunSummary;
  /** The folder that listeners synced from. */
  snapshot: string;
  notify: PlanRequest['notify'];
}

/** However the run ended. Attempts that the ledger did not believe bring nothing. */
export async function bringHome({
  settings,
  arrivals,
  summary,
  snapshot,
  notify,
}: Homecoming): Promise<void> {
  const attempts = summary.verdicts.flatMap((verdict) => verdict.attempts.flatMap(piecesOf));
  const parcels = [
    ...attempts.flatMap(({ result }) => arrivals.ofAttempt(result?.parcel)),
    ...arrivals.swept,
  ];
  const beganAtMs = performance.timeOrigin;
  const keptFolder = join(
    settings.stateFolder,
    'kept',
    new Date(beganAtMs).toISOString().replaceAll(':', ''),
  );
  const home = { root: settings.root, snapshot, keptFolder, beganAtMs };
  const { written, removed, warnings } = await placeFiles(parcels, arrivals.spool, home);

  if (written.length > 0) notify('info', `Brought home ${listed(written)}`);
  if (removed.length > 0) notify('info', `Removed, as on the listeners, ${listed(removed)}`);
  for (const warning of warnings.slice(0, WARNINGS)) notify('warning', warning);
  if (warnings.length > WARNINGS)
    notify('warning', `And so for ${plural(warnings.length - WARNINGS, 'more file')}. See ${keptFolder}`);
  const { incomplete } = arrivals;
  if (settings.artifacts && incomplete.length > 0)
    notify('warning', `Artifacts may be missing: not all that ${incomplete.join(', ')} made has arrived.`);
}

function listed(paths: string[]): string {
  const more = paths.length > NAMED ? ` and ${paths.length - NAMED} more` : '';
  return `${plural(paths.length, 'file')}: ${paths.slice(0, NAMED).join(', ')}${more}`;
}
