import { explain } from '../../base/errors/gorgon-error.ts';
import type { Logger } from '../../base/log/logger.ts';
import { requireModernRsync } from '../../sync/rsync-version.ts';
import type { Workspaces } from './workspaces.ts';

/**
 * The same workspaces, except that they refuse to sync with an unfit rsync. It is asked once, now, so that no job
 * pays for it. Only after a refusal does each job ask again, since rsync may have been installed meanwhile.
 */
export function withRsyncCheck(
  workspaces: Workspaces,
  { env, logger, signal }: { env: NodeJS.ProcessEnv; logger: Logger; signal: AbortSignal },
): Workspaces {
  const check = (): Promise<void> => requireModernRsync('listener', env, signal);
  let checked = check();
  checked.catch((error: unknown) => {
    if (!signal.aborted) logger.error({ reason: explain(error) }, 'cannot take jobs');
  });
  return {
    ...workspaces,
    async sync(...args) {
      checked = checked.catch(check);
      await checked;
      return workspaces.sync(...args);
    },
  };
}
