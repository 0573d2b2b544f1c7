// Builds the broker's Connection from URLs, config keys and TLS files.
import { readFileSync } from 'node:fs';
import type * as z from 'zod';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { BrokerNode, Connection } from '../protocol/connection.ts';
import { check } from './read-config.ts';
import { connectionKeys } from './schemas.ts';

type Keys = z.infer<typeof connectionKeys>;

/** A `connection` as one file, variable or flag gives it. `subject` names it in messages. */
export interface ConnectionSource {
  value: string | Keys | (string | Keys)[];
  subject: string;
}

/** What the sources so far have said of one node. */
interface NodeDraft {
  keys: Keys;
  /** A URL has no place for certificates, so those of a file serve it too. */
  tlsOptions?: BrokerNode['tlsOptions'];
}

/** In text, a list is whole URLs with commas or spaces between them. A password may hold those too. */
const NEXT_URL = /[\s,]+(?=amqps?:\/\/)/i;

/**
 * Later sources win. Keys merge; a URL replaces them, so one broker's password never goes to another.
 * Keys that name no host merge into every node of a list. The entries of a list each go over the node in
 * the same place, or else over the first.
 */
export function resolveConnection(
  sources: ConnectionSource[],
  absolute: (path: string) => string,
): Connection | undefined {
  let drafts: NodeDraft[] = [];
  for (const { value, subject } of sources) {
    const isForAll = typeof value === 'object' && !Array.isArray(value) && value.host === undefined;
    const entries =
      isForAll && drafts.length > 0
        ? drafts.map(() => value)
        : [value]
            .flat()
            .flatMap((entry): (string | Keys)[] =>
              typeof entry === 'string' ? entry.trim().split(NEXT_URL) : [entry],
            );
    const earlier = drafts;
    drafts = entries.map((entry, index) => {
      const { keys, tlsOptions }: NodeDraft = earlier[index] ?? earlier[0] ?? { keys: {} };
      const named = entries.length > 1 && !isForAll ? `${subject} (broker ${index + 1})` : subject;
      if (typeof entry === 'string')
        return { keys: { heartbeat: keys.heartbeat, ...parseUrl(entry, named) }, tlsOptions };
      return {
        keys: { ...keys, ...fromKeys(entry, named) },
        tlsOptions: typeof entry.tls === 'object' ? readTlsFiles(entry.tls, named, absolute) : tlsOptions,
      };
    });
  }
  const [first, ...fallbacks] = drafts.map(withDefaults);
  return first && { ...first, ...(fallbacks.length > 0 && { fallbacks }) };
}

function withDefaults({ keys, tlsOptions }: NodeDraft): BrokerNode {
  const { host = 'localhost', user = 'guest', password = 'guest', heartbeat = 10 } = keys;
  const tls = Boolean(keys.tls);
  const port = keys.port ?? (tls ? 5671 : 5672);
  return {
    host,
    port,
    user,
    password,
    vhost: keys.vhost || '/',
    tls,
    heartbeat,
    ...(tls && tlsOptions && { tlsOptions }),
  };
}

function fromKeys({ host, username, pass, ssl, ...rest }: Keys, subject: string): Keys {
  const aliases = defined({ user: username, password: pass, tls: ssl });
  for (const [key, value] of Object.entries(aliases)) {
    if (key in rest && Reflect.get(rest, key) !== value) {
      throw new GorgonError(`${subject} gives "${key}" under two names, with different values.`, {
        hint: `Keep only "${key}".`,
      });
    }
  }
  if (host === undefined) return { ...aliases, ...rest };
  // People also put a port, or a whole URL, in `host`.
  const bareIpv6 = /^[\da-f]*:[\da-f]*:[\da-f:.]*$/i.test(host);
  return { ...(bareIpv6 ? { host } : parseUrl(host, subject)), ...aliases, ...rest };
}

const URL_PATTERN = new RegExp(
  [
    /^(?:(?<scheme>[a-z][\w+.-]*):\/\/)?/,
    // The password runs to the last @, so it may hold @, /, ? and # as they are.
    /(?:(?<user>[^:/]*)(?::(?<password>.*))?@)?/,
    /(?:\[(?<ipv6>[\da-f:.]+)\]|(?<host>[\p{L}\d._-]+))(?::(?<port>\d+))?/u,
    /(?:\/(?<vhost>[^?#]*))?(?:\?heartbeat=(?<heartbeat>\d+))?$/,
  ]
    .map((segment) => segment.source)
    .join(''),
  'iu',
);

function parseUrl(url: string, subject: string): Keys {
  const fields = URL_PATTERN.exec(url.trim())?.groups;
  const scheme = fields?.scheme?.toLowerCase();
  if (!fields || (scheme && scheme !== 'amqp' && scheme !== 'amqps')) {
    throw new GorgonError(`${subject} is not the address of a broker.`, {
      hint: 'Write it as amqp://user:password@host:5672/vhost, or amqps:// for TLS. Its one option is ?heartbeat=N. For several brokers, give whole URLs with commas between them.',
    });
  }
  const keys = defined({
    host: fields.ipv6 ?? fields.host,
    port: fields.port && Number(fields.port),
    user: fields.user && unescaped(fields.user),
    password: fields.password && unescaped(fields.password),
    vhost: fields.vhost && unescaped(fields.vhost),
    tls: scheme && scheme === 'amqps',
    heartbeat: fields.heartbeat && Number(fields.heartbeat),
  });
  return check(connectionKeys, keys, (key) => `${subject}: its ${key}`);
}

/** A `%` that starts no escape shows that the text was never escaped. */
function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function defined<T extends object>(values: T): Partial<T> {
  const result: Partial<T> = { ...values };
  for (const key in result) if (result[key] === undefined) delete result[key];
  return result;
}

type TlsPaths = Partial<Record<'ca' | 'cert' | 'key' | 'passphrase' | 'servername', string>>;

function readTlsFiles(
  tls: TlsPaths,
  subject: string,
  absolute: (path: string) => string,
): BrokerNode['tlsOptions'] {
  const read = (key: 'ca' | 'cert' | 'key'): string | undefined => {
    const path = tls[key];
    if (path === undefined) return undefined;
    try {
      const text = readFileSync(absolute(path), 'utf8');
      if (!text.includes('-----BEGIN ')) throw new Error(`${absolute(path)} is not in PEM format`);
      return text;
    } catch (error) {
      throw new GorgonError(`${subject}: cannot read "tls.${key}": ${explain(error)}.`, {
        hint: 'Give the path of a PEM file, relative to the config file.',
      });
    }
  };
  if ((tls.cert === undefined) !== (tls.key === undefined)) {
    throw new GorgonError(`${subject} has only one of "tls.cert" and "tls.key".`, {
      hint: 'A client certificate needs both.',
    });
  }
  return { ...tls, ca: read('ca'), cert: read('cert'), key: read('key') };
}
