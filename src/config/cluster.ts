import { basename, dirname } from 'node:path';
import type * as z from 'zod';
import { type ConnectionSource, resolveConnection } from './connection.ts';
import { LISTENER_FILE, locate, type Location, PROJECT_FILE, resolvePath } from './locate.ts';
import { check, type Layer, mergeLayers, readLayers } from './read-config.ts';
import { clusterConfig, listenerConfig, projectConfig } from './schemas.ts';
import type { ClusterSettings, ConfigRequest } from './settings.ts';
import { checkSecret } from './trust.ts';

type ClusterConfig = z.infer<typeof clusterConfig>;

/** For commands that only talk to the cluster: either config file will do. */
export function loadCluster(request: ConfigRequest): ClusterSettings {
  const location = locate(request, [PROJECT_FILE, LISTENER_FILE]);
  const schema =
    basename(location.file ?? '') === PROJECT_FILE
      ? projectConfig
      : projectConfig.extend(listenerConfig.shape);
  return clusterSettings(readLayers<ClusterConfig>(schema, location), location, request);
}

export function clusterSettings(
  layers: Layer<ClusterConfig>[],
  location: Location,
  request: ConfigRequest,
): ClusterSettings {
  const sources = layers.flatMap(({ values, placeOf }): ConnectionSource[] =>
    values.connection
      ? [{ value: values.connection, subject: `${placeOf('connection')}: "connection"` }]
      : [],
  );
  if (request.url !== undefined) sources.push({ value: request.url, subject: '--url' });
  else if (request.env.GORGON_URL) sources.push({ value: request.env.GORGON_URL, subject: 'GORGON_URL' });

  const flag = check(clusterConfig.shape.cluster_id, request.cluster?.trim(), () => '--cluster');
  const folder = location.file ? dirname(location.file) : location.folder;
  const connection = resolveConnection(sources, (path) => resolvePath(folder, path, request.env));
  return {
    connection: connection && { ...connection, ...secretOf(layers, request.env) },
    clusterId: (flag ?? mergeLayers(layers).cluster_id ?? 'default').normalize(),
    warnings: layers.flatMap((layer) => layer.warnings),
  };
}

function secretOf(layers: Layer<ClusterConfig>[], env: NodeJS.ProcessEnv): { secret?: string } {
  if (env.GORGON_SECRET) return { secret: checkSecret(env.GORGON_SECRET, 'GORGON_SECRET') };
  const layer = layers.findLast(({ values }) => values.secret !== undefined);
  return layer
    ? { secret: checkSecret(layer.values.secret ?? '', `${layer.placeOf('secret')}: "secret"`) }
    : {};
}
