// The cluster's secret, and the files of a TLS connection.
import { readFileSync } from 'node:fs';
import { explain, GorgonError } from '../base/errors/gorgon-error.ts';
import type { Connection } from '../protocol/connection.ts';

const LEAST_CHARACTERS = 24;
const LEAST_DISTINCT = 8;

/** Anyone who sees one message can try guesses against it at leisure, so it must be beyond guessing. */
export function checkSecret(given: string, subject: string): string {
  const secret = given.trim();
  const repeats = (secret + secret).indexOf(secret, 1) < secret.length;
  if (secret.length >= LEAST_CHARACTERS && new Set(secret).size >= LEAST_DISTINCT && !repeats) return secret;
  throw new GorgonError(`${subject} is too weak: it needs ${LEAST_CHARACTERS} or more random characters.`, {
    hint: 'Make one with: openssl rand -hex 32',
  });
}

type TlsPaths = Partial<Record<'ca' | 'cert' | 'key' | 'passphrase' | 'servername', string>>;

export function readTlsFiles(
  tls: TlsPaths,
  subject: string,
  absolute: (path: string) => string,
): Connection['tlsOptions'] {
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
