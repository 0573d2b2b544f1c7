// A listener as a service. It reports its status.ts to systemd (notify.ts, unit.ts), to the supervisor of
// `listen --daemon` (daemon/), on the health port (health.ts, metrics.ts), and to `gorgon ping`.
import type { Logger } from '../../base/log/logger.ts';
import type { ListenerSettings } from '../../config/settings.ts';
import { reportToSupervisor } from './daemon/messages.ts';
import { serveHealth } from './health.ts';
import type { Monitored } from './metrics.ts';
import { notifySystemd } from './notify.ts';
import type { Supervision } from './supervision.ts';

export async function startMonitoring(
  monitored: Monitored,
  { health }: ListenerSettings,
  { supervision, logger, signal }: { supervision: Supervision; logger: Logger; signal: AbortSignal },
): Promise<void> {
  // First, because a listener that cannot have its port has failed, and must not be called ready.
  if (health) await serveHealth(health, monitored, logger, signal);
  notifySystemd(supervision, monitored.status, logger, signal);
  if (supervision.daemon) reportToSupervisor(monitored.status);
}
