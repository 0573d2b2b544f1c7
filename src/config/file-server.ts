// Resolves `file_server` and `job.sync.rsync_transport`.
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { fileServer, type FileServer } from '../protocol/file-server.ts';
import type { ProjectConfig } from './schemas.ts';

/** Undefined when the source goes through the broker. */
export function fileServerOf(
  config: ProjectConfig,
  positionOf: (key: 'file_server' | 'job') => string,
): FileServer | undefined {
  const { host, port, user } = config.file_server ?? {};
  const named = (host ?? port ?? user) !== undefined;
  const transport = config.job?.sync?.rsync_transport ?? (named ? 'anonymous' : 'broker');
  if (transport === 'broker') return undefined;
  const position = positionOf(named ? 'file_server' : 'job');
  if (host === undefined) {
    throw new GorgonError(`${position}: the ${transport} transport needs "file_server.host".`, {
      hint: 'Name the file server, or set job.sync.rsync_transport to "broker".',
    });
  }
  const inHost = splitHost(host);
  const parsed = fileServer.safeParse({
    transport,
    host: inHost.host,
    port: port ?? inHost.port,
    user: user ?? inHost.user,
  });
  if (parsed.success) return parsed.data;
  // The value is not quoted: it may be a URL with a password.
  throw new GorgonError(
    `${position}: "file_server" has no valid ${String(parsed.error.issues[0]?.path[0])}.`,
    {
      hint: 'Write it as { "host": "files.example.com", "port": 2222, "user": "ci" }. Only the host is needed.',
    },
  );
}

/** `user@host:port`, where an IPv6 address needs brackets only before a port. */
function splitHost(text: string): { host: string; port?: number; user?: string } {
  const [, user, rest = ''] = /^(?:(.*)@)?(.*)$/s.exec(text) ?? [];
  const [, bracketed, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/s.exec(rest) ?? [];
  return { host: bracketed ?? plain ?? rest, port: port === undefined ? undefined : Number(port), user };
}
