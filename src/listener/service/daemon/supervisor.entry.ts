// The process that `listen --daemon` leaves behind. It loads all of its code at the start, since an
// upgrade may remove these files while it runs.
import { once } from 'node:events';
import { explain } from '../../../base/errors/gorgon-error.ts';
import { EXIT } from '../../../cli/exit-codes.ts';
import type { Orders, Outcome } from './messages.ts';
import { claimPidfile } from './pidfile.ts';
import { supervise } from './supervise.ts';

const tell = (outcome: Outcome): Promise<unknown> => new Promise((sent) => process.send?.(outcome, sent));

const [orders] = (await once(process, 'message')) as [Orders];
try {
  const release = await claimPidfile(orders.pidfile);
  await supervise(orders, (up) => void tell(up)).finally(release);
  process.exit(EXIT.ok);
} catch (error) {
  await tell({ type: 'failed', reason: explain(error) });
  process.exit(EXIT.error);
}
