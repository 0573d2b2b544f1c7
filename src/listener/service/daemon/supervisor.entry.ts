// The process that `listen --daemon` leaves behind. It loads all of its code at the start, since an
// upgrade may remove these files while it runs.
import { once } from 'node:events';
import { explain } from '../../../base/errors/gorgon-error.ts';
import type { DaemonRequest, Outcome } from './messages.ts';
import { claimPidfile } from './pidfile.ts';
import { supervise } from './supervise.ts';

const tell = (outcome: Outcome): Promise<unknown> => new Promise((sent) => process.send?.(outcome, sent));

const [request] = (await once(process, 'message')) as [DaemonRequest];
try {
  const release = await claimPidfile(request.pidfile);
  await supervise(request, (up) => void tell(up)).finally(release);
  process.exit(0);
} catch (error) {
  await tell({ type: 'failed', reason: explain(error) });
  process.exit(3);
}
