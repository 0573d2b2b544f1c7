// Loads a listener's settings from gorgon_listener.json, flags and variables.
import { availableParallelism, hostname } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { clusterSettings } from './cluster.ts';
import { homeFolder, LISTENER_FILE, locate, resolvePath } from './locate.ts';
import { mergeLayers, readLayers } from './read-config.ts';
import { listenerConfig } from './schemas.ts';
import type { ConfigRequest, ListenerSettings } from './settings.ts';

export function loadListener(request: ConfigRequest): ListenerSettings {
  const location = locate(request, [LISTENER_FILE]);
  const layers = readLayers(listenerConfig, location);
  const { connection, clusterId, warnings } = clusterSettings(layers, location, request);
  if (!connection) {
    const cause = location.file
      ? `${location.file} has no "connection"`
      : `there is no ${LISTENER_FILE} here`;
    throw new GorgonError([...warnings, `A listener needs a broker, and ${cause}.`].join('\n'), {
      hint: `Pass --url amqp://user:password@host, set GORGON_URL, or put "connection" in ${LISTENER_FILE}.`,
    });
  }

  const config = mergeLayers(layers);
  const folder = location.file ? dirname(location.file) : location.folder;
  const absolute = (path: string | undefined): string | undefined =>
    path && resolvePath(folder, path, request.env);
  return {
    connection,
    clusterId,
    warnings,
    name: config.name ?? hostname(),
    slots: config.worker_slots ?? availableParallelism(),
    firstWorkerId: config.first_worker_id ?? 1,
    // The Ruby Gorgon spells stdout as `-`.
    logFile: config.log_file === '-' ? undefined : absolute(config.log_file),
    logLevel: config.log_level ?? 'info',
    workspaceRoot: absolute(config.workspace_root) ?? join(cacheFolder(request.env), 'gorgon', 'workspaces'),
    diskBudgetBytes: Math.round((config.disk_budget_gb ?? 20) * 1e9),
    health:
      config.health_port === undefined
        ? undefined
        : { host: config.health_host ?? '127.0.0.1', port: config.health_port },
    maxJobs: config.max_jobs ?? 1,
    gem: {
      allowed: config.allow_gem ?? true,
      manager:
        (config.bin_gem_path?.includes('/') ? absolute(config.bin_gem_path) : config.bin_gem_path) ?? 'npm',
      source: /^(~|\.\.?)\//.test(config.package ?? '') ? absolute(config.package) : config.package,
    },
    tags: config.tags ?? [],
    keepWorkspaces: config.keep_workspaces ?? 3,
  };
}

function cacheFolder(env: NodeJS.ProcessEnv): string {
  if (env.XDG_CACHE_HOME && isAbsolute(env.XDG_CACHE_HOME)) return env.XDG_CACHE_HOME;
  return join(homeFolder(env), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
}
