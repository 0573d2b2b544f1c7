import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { appendFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { SECRET_FILE } from '../../config/read-config.ts';
import { nodesOf, type BrokerNode, type Connection } from '../../protocol/connection.ts';
import { cannotWrite, create, jsonText } from './write.ts';

export function refuseSecretFile(root: string): void {
  if (!existsSync(join(root, SECRET_FILE))) return;
  throw new GorgonError(`${join(root, SECRET_FILE)} exists already, and listeners may rely on its secret.`, {
    hint: 'Edit its "connection" yourself, or move it away and run init again.',
  });
}

const oneOrAll = (nodes: object[]): object => (nodes.length > 1 ? nodes : { ...nodes[0] });

/** What may be committed, less the defaults. */
export function publicPart(connection: Connection): object {
  return oneOrAll(nodesOf(connection).map(publicKeys));
}

function publicKeys({ host, port, user, vhost, tls, heartbeat }: BrokerNode): object {
  return {
    host,
    port: port === (tls ? 5671 : 5672) ? undefined : port,
    user,
    vhost: vhost === '/' ? undefined : vhost,
    tls: tls || undefined,
    heartbeat: heartbeat === 10 ? undefined : heartbeat,
  };
}

export async function addSecretFile(
  root: string,
  connection: Connection,
  whole: boolean,
  say: (line: string) => void,
): Promise<void> {
  // A secret that is set already is the one that the team's listeners have.
  const secret = connection.secret ?? randomBytes(32).toString('base64url');
  const keys = oneOrAll(
    nodesOf(connection).map(({ host, port, user, password, vhost, tls, heartbeat }) =>
      whole ? { host, port, user, password, vhost, tls, heartbeat } : { password },
    ),
  );
  // First, so that git never sees the file.
  await ignoreInGit(join(root, '.gitignore'), say);
  await create(join(root, SECRET_FILE), jsonText({ connection: keys, secret }), 0o600);
  say(
    `Wrote ${SECRET_FILE}, with the password and ${connection.secret ? 'your' : 'a new'} secret. Only you can read it.`,
  );
}

async function ignoreInGit(path: string, say: (line: string) => void): Promise<void> {
  try {
    const text = existsSync(path) ? await readFile(path, 'utf8') : '';
    if (text.split(/\r?\n/).some((line) => line.replace(/^\//, '') === SECRET_FILE)) return;
    const end = text.includes('\r\n') ? '\r\n' : '\n';
    await appendFile(path, `${text === '' || text.endsWith('\n') ? '' : end}${SECRET_FILE}${end}`);
  } catch (cause) {
    throw cannotWrite(path, cause);
  }
  say(`Added ${SECRET_FILE} to .gitignore.`);
}
