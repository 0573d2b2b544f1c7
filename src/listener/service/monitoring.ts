// All that lets others watch over a listener: systemd, the daemon's supervisor and the health port.
import type { Logger } from '../../base/log/logger.ts';
import type { ListenerSettings } from '../../config/settings.ts';
import { reportToSupervisor } from './daemon/messages.ts';
import { serveHealth } from './health.ts';
import type { Monitored } from './metrics.ts';
import { notifySystemd } from './notify.ts';
import type { Supervision } from './supervision.ts';

export async function attend(
  monitored: Monitored,
  { health }: ListenerSettings,
  { supervision, logger, signal }: { supervision: Supervision; logger: Logger; signal: AbortSignal },
): Promise<void> {
  // First, because a listener that cannot have its port has failed, and must not be called ready.
  if (health) await serveHealth(health, monitored, logger, signal);
  notifySystemd(supervision, monitored.condition, logger, signal);
  if (supervision.daemon) reportToSupervisor(monitored.condition);
}
