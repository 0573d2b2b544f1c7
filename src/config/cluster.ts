// The settings that both config files share: the broker, the cluster id and the secret.
import { basename, dirname } from 'node:path';
import type * as z from 'zod';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { resolveConnection, type ConnectionSource } from './connection.ts';
import { LISTENER_FILE, locate, PROJECT_FILE, resolvePath, type Location } from './locate.ts';
import { check, mergeLayers, readLayers, type Layer } from './read-config.ts';
import { clusterConfig, listenerConfig, projectConfig } from './schemas.ts';
import type { ClusterSettings, ConfigRequest } from './settings.ts';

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
  const sources = layers.flatMap(({ values, positionOf }): ConnectionSource[] =>
    values.connection
      ? [{ value: values.connection, subject: `${positionOf('connection')}: "connection"` }]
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
    ? { secret: checkSecret(layer.values.secret ?? '', `${layer.positionOf('secret')}: "secret"`) }
    : {};
}

const MIN_SECRET_LENGTH = 24;
const MIN_DISTINCT_CHARACTERS = 8;

/** Anyone who sees one message can test guesses of the secret offline, so it must be too long to guess. */
function checkSecret(given: string, subject: string): string {
  const secret = given.trim();
  const repeats = (secret + secret).indexOf(secret, 1) < secret.length;
  if (secret.length >= MIN_SECRET_LENGTH && new Set(secret).size >= MIN_DISTINCT_CHARACTERS && !repeats)
    return secret;
  throw new GorgonError(`${subject} is too weak: it needs ${MIN_SECRET_LENGTH} or more random characters.`, {
    hint: 'Make one with: openssl rand -hex 32',
  });
}
