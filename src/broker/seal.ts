// With a cluster secret, every message is encrypted, authenticated and bound to its address.
import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import type { Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';

export const SEALED_TYPE = 'application/vnd.gorgon.sealed';

const CIPHER = 'aes-256-gcm';
const [SENDER_BYTES, NONCE_BYTES, TAG_BYTES, COUNT_BYTES] = [16, 12, 16, 6];
const HEAD_BYTES = SENDER_BYTES + NONCE_BYTES;
const KEYS_KEPT = 256;

export interface Opened {
  envelope: Envelope;
  sender: string;
  /** Rises with each message of the sender. */
  count: number;
}

export interface Seal {
  close: (to: Address, envelope: Envelope) => Envelope;
  /** Nothing unless it was sealed with this secret for one of these addresses, and is unaltered. */
  open: (at: Address[], envelope: Envelope) => Opened | undefined;
  /** Shows that whoever wrote a readable text knows the secret. */
  sign: (text: string) => string;
}

/**
 * A sealed body is: sender, nonce, ciphertext, tag. Each sender draws a random id and has a key of its
 * own from it, so the nonce can be a plain counter.
 */
export function sealWith(secret: string): Seal {
  const derive = (salt: Buffer, purpose: string): Buffer =>
    Buffer.from(hkdfSync('sha256', secret, salt, `gorgon.v1 ${purpose}`, 32));
  const bound = ({ exchange, key }: Address, version: number): Buffer =>
    Buffer.from(JSON.stringify([exchange, key, version]));
  const self = randomBytes(SENDER_BYTES);
  // The purposes 'seal' and 'vouch' go into the keys: every version in a cluster must use the same words.
  const [ownKey, signingKey] = [derive(self, 'seal'), derive(Buffer.alloc(0), 'vouch')];
  const keys = new Map<string, Buffer>();
  let sent = 0;

  return {
    close(to, { contentType, version, body }) {
      const nonce = Buffer.alloc(NONCE_BYTES);
      nonce.writeUIntBE(++sent, 0, COUNT_BYTES);
      const cipher = createCipheriv(CIPHER, ownKey, nonce).setAAD(bound(to, version));
      const text = [cipher.update(`${contentType}\n`), cipher.update(body), cipher.final()];
      return {
        contentType: SEALED_TYPE,
        version,
        body: Buffer.concat([self, nonce, ...text, cipher.getAuthTag()]),
      };
    },
    open(at, { version, body }) {
      if (body.length < HEAD_BYTES + TAG_BYTES) return undefined;
      const [id, nonce] = [body.subarray(0, SENDER_BYTES), body.subarray(SENDER_BYTES, HEAD_BYTES)];
      const sender = id.toString('hex');
      const key = keys.get(sender) ?? derive(id, 'seal');
      for (const address of at) {
        const plain = decrypt(key, nonce, bound(address, version), body.subarray(HEAD_BYTES));
        if (!plain) continue;
        if (keys.size >= KEYS_KEPT) keys.clear();
        keys.set(sender, key);
        const end = plain.indexOf('\n');
        const envelope = {
          contentType: plain.toString('utf8', 0, end),
          version,
          body: plain.subarray(end + 1),
        };
        return { envelope, sender, count: nonce.readUIntBE(0, COUNT_BYTES) };
      }
      return undefined;
    },
    sign: (text) => createHmac('sha256', signingKey).update(text).digest('hex'),
  };
}

function decrypt(key: Buffer, nonce: Buffer, bound: Buffer, sealed: Buffer): Buffer | undefined {
  const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
  decipher.setAAD(bound).setAuthTag(sealed.subarray(-TAG_BYTES));
  try {
    return Buffer.concat([decipher.update(sealed.subarray(0, -TAG_BYTES)), decipher.final()]);
  } catch {
    return undefined;
  }
}
