// `gorgon start --watch`: ordinary runs, one after another, of which the result cache skips what a save cannot
// affect. session.ts is the loop. tree.ts finds what has changed, and saves.ts tells saves from a run's output.
import { dirname } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { MARKER_VARIABLE, newMarker } from '../../base/process/environment.ts';
import { startReaper } from '../../base/process/reaper.ts';
import { catchSignals } from '../../base/process/signals.ts';
import { stateFolderOf } from '../../config/project.ts';
import { monorepoAround } from '../../project/monorepo.ts';
import { Standbys } from '../../runners/standby/standbys.ts';
import type { StartFlags } from '../run-flags.ts';
import { Runs } from './runs.ts';
import { Session } from './session.ts';

export async function watch(paths: string[], frameworkArgs: string[], flags: StartFlags): Promise<number> {
  refuseConflicts(paths, flags);
  const { signal, exitCode: signalExitCode } = catchSignals();
  const marker = newMarker(process.env[MARKER_VARIABLE]);
  const [cwd, env] = [process.cwd(), { ...process.env, [MARKER_VARIABLE]: marker }];
  const root = dirname(stateFolderOf({ cwd, env, config: flags.config }));
  const top = (await monorepoAround(root))?.top ?? root;

  const runs = new Runs({ cwd, env, paths, frameworkArgs }, { ...flags, cache: flags.cache ?? true }, root);
  // The first run reports a config that cannot be read.
  await runs.prepare().catch(ignore);
  const stopReaper = startReaper(marker);
  const standbys = Standbys.keep(marker);
  const session = new Session({ runs, top, cwd, signal, onIdle: () => standbys.refill() });
  const exitCode = await session.run().finally(() => standbys.close());
  stopReaper();
  return signal.aborted ? signalExitCode() : exitCode;
}

function refuseConflicts(paths: string[], { list, cacheAudit, failed, repeat }: StartFlags): void {
  const hint = 'Give one or the other.';
  if (list) throw new GorgonError('--list runs nothing, so it cannot go with --watch.', { hint });
  if (cacheAudit)
    throw new GorgonError('--cache-audit checks one whole run, so it cannot go with --watch.', { hint });
  if (repeat) throw new GorgonError('--repeat never uses the cache, so it cannot go with --watch.', { hint });
  if (failed && paths.length > 0)
    throw new GorgonError('--failed chooses the files itself, so it takes no paths.', { hint });
}
