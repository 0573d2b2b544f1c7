import type { ListenerStatus } from './status.ts';

export interface Monitored {
  name: string;
  clusterId: string;
  version: string;
  slots: number;
  status: ListenerStatus;
  disk: { usedBytes: number; budgetBytes: number };
}

/** Prometheus's text format, in which a name that ends in `_total` is a counter. */
export function metricsText({ name, clusterId, version, slots, status, disk }: Monitored): string {
  const { busy, running, waiting, ended } = status.load;
  const labels = Object.entries({ name, cluster: clusterId, version }).map(
    ([label, value]) => `${label}="${value.replaceAll(/["\\]/g, '\\$&')}"`,
  );
  const metrics: [metric: string, help: string, value: number, labels?: string][] = [
    ['gorgon_listener_info', 'Which listener this is.', 1, `{${labels.join(',')}}`],
    ['gorgon_broker_up', 'Whether the broker can be used.', Number(status.hasBroker)],
    ['gorgon_broker_disconnects_total', 'Connections to the broker that were lost.', status.connectionsLost],
    ['gorgon_slots', 'Files that can run at once.', slots],
    ['gorgon_slots_busy', 'Files that are running.', busy],
    ['gorgon_jobs_running', 'Jobs that are running.', running],
    ['gorgon_jobs_waiting', 'Jobs that wait for this listener.', waiting],
    ['gorgon_jobs_ended_total', 'Jobs that have ended, with any outcome.', ended],
    ['gorgon_disk_used_bytes', 'Workspaces and crash logs, as last measured.', disk.usedBytes],
    ['gorgon_disk_budget_bytes', 'The most that they may keep.', disk.budgetBytes],
    ['process_resident_memory_bytes', 'Memory of the listener itself.', process.memoryUsage.rss()],
    ['process_start_time_seconds', 'When it started.', Math.round(performance.timeOrigin / 1000)],
  ];
  const texts = metrics.map(([metric, help, value, labelled = '']) => {
    const type = metric.endsWith('_total') ? 'counter' : 'gauge';
    return `# HELP ${metric} ${help}\n# TYPE ${metric} ${type}\n${metric}${labelled} ${value}\n`;
  });
  return texts.join('');
}
