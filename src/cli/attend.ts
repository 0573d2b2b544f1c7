// All that lets others watch over a listener: systemd, the daemon's supervisor and the health port.
import type { ListenerSettings } from '../config/settings.ts';
import { serveHealth } from '../listener/service/health.ts';
import type { Monitored } from '../listener/service/metrics.ts';
import { notifySystemd } from '../listener/service/notify.ts';
import type { Supervision } from '../listener/service/supervision.ts';
import type { Logger } from '../logging/logger.ts';
import { reportToSupervisor } from './daemon/messages.ts';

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
