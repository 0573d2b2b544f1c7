// With a cluster secret, every message is sealed: encrypted, authenticated and bound to its address.
import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import type { Envelope } from '../protocol/codec.ts';
import type { Address } from '../protocol/job.ts';
import { EXCHANGES } from '../protocol/names.ts';
import type { Broker } from './broker.ts';

/** How many senders a reader remembers the last count of. */
const MAX_SENDERS = 2000;

/** Pings stay readable, since they are how a wrong secret is found. Their answers are signed. */
const staysReadable = ({ exchange }: Address): boolean => exchange === EXCHANGES.ping;

/**
 * The same broker behind a cluster secret, if there is one. What cannot be unsealed arrives marked `refused`.
 */
export function sealed(broker: Broker, secret: string | undefined): Broker {
  const cipher = secret === undefined ? undefined : cipherFor(secret);

  function reader(at: Address[]): (envelope: Envelope, redelivered?: boolean) => Envelope {
    const lastCounts = new Map<string, number>();
    const readable = at.every(staysReadable);
    return (envelope, redelivered) => {
      const refuse = (refused: string): Envelope => ({ ...envelope, refused });
      const isSealed = envelope.contentType === SEALED_TYPE;
      if (!cipher || readable)
        return isSealed ? refuse('it is sealed, and there is no secret here') : envelope;
      if (!isSealed) return refuse('it is not sealed: its sender has no secret');
      const unsealed = cipher.unseal(at, envelope);
      if (!unsealed)
        return refuse('its seal is wrong: it was altered or misaddressed, or its sender has another secret');

      // One sender's messages keep their order, so an old count is a repeat. Only the broker's own
      // redeliveries are let through, and their readers run nothing for them.
      const { sender, count } = unsealed;
      const last = lastCounts.get(sender) ?? 0;
      if (count <= last) return redelivered ? unsealed.envelope : refuse('it has been seen before');
      lastCounts.delete(sender);
      lastCounts.set(sender, count);
      const [oldest] = lastCounts.keys();
      if (oldest !== undefined && lastCounts.size > MAX_SENDERS) lastCounts.delete(oldest);
      return unsealed.envelope;
    };
  }

  const { store } = broker;
  return {
    ...broker,
    sign: cipher?.sign,
    store: store && {
      lock: store.lock,
      write: (record, pages, signal) =>
        store.write(record, cipher ? pages.map((page) => cipher.seal(record.address, page)) : pages, signal),
      async read(record, signal) {
        const read = reader([record.address]);
        return (await store.read(record, signal)).map((page) => read(page, true));
      },
    },
    publish: (to, envelope, signal) =>
      broker.publish(to, cipher && !staysReadable(to) ? cipher.seal(to, envelope) : envelope, signal),
    subscribe(to, onMessage, signal) {
      const read = reader(to);
      return broker.subscribe(to, (envelope) => onMessage(read(envelope)), signal);
    },
    consume(queue, options, onDelivery) {
      const read = reader([queue.address]);
      return broker.consume(queue, options, (delivery) =>
        onDelivery({ ...delivery, ...read(delivery, delivery.redelivered) }),
      );
    },
  };
}

const SEALED_TYPE = 'application/vnd.gorgon.sealed';

const CIPHER = 'aes-256-gcm';
const [SENDER_BYTES, NONCE_BYTES, TAG_BYTES, COUNT_BYTES] = [16, 12, 16, 6];
const HEAD_BYTES = SENDER_BYTES + NONCE_BYTES;
const MAX_KEYS = 256;

interface Unsealed {
  envelope: Envelope;
  sender: string;
  /** Rises with each message of the sender. */
  count: number;
}

interface Cipher {
  seal: (to: Address, envelope: Envelope) => Envelope;
  /** Undefined unless it was sealed with this secret for one of these addresses, and is unaltered. */
  unseal: (at: Address[], envelope: Envelope) => Unsealed | undefined;
  /** Shows that whoever wrote a readable text knows the secret. */
  sign: (text: string) => string;
}

/**
 * A sealed body is: sender, nonce, ciphertext, authentication tag. Each sender draws a random id and
 * derives a key of its own from it, so the nonce can be a plain counter.
 */
function cipherFor(secret: string): Cipher {
  const derive = (salt: Buffer, purpose: string): Buffer =>
    Buffer.from(hkdfSync('sha256', secret, salt, `gorgon.v1 ${purpose}`, 32));
  const associatedData = ({ exchange, key }: Address, version: number): Buffer =>
    Buffer.from(JSON.stringify([exchange, key, version]));
  const self = randomBytes(SENDER_BYTES);
  // The purposes 'seal' and 'vouch' go into the keys: every version in a cluster must use the same words.
  const [ownKey, signingKey] = [derive(self, 'seal'), derive(Buffer.alloc(0), 'vouch')];
  const keys = new Map<string, Buffer>();
  let sent = 0;

  return {
    seal(to, { contentType, version, body }) {
      const nonce = Buffer.alloc(NONCE_BYTES);
      nonce.writeUIntBE(++sent, 0, COUNT_BYTES);
      const cipher = createCipheriv(CIPHER, ownKey, nonce).setAAD(associatedData(to, version));
      const text = [cipher.update(`${contentType}\n`), cipher.update(body), cipher.final()];
      return {
        contentType: SEALED_TYPE,
        version,
        body: Buffer.concat([self, nonce, ...text, cipher.getAuthTag()]),
      };
    },
    unseal(at, { version, body }) {
      if (body.length < HEAD_BYTES + TAG_BYTES) return undefined;
      const [id, nonce] = [body.subarray(0, SENDER_BYTES), body.subarray(SENDER_BYTES, HEAD_BYTES)];
      const sender = id.toString('hex');
      const key = keys.get(sender) ?? derive(id, 'seal');
      for (const address of at) {
        const plain = decrypt(key, nonce, associatedData(address, version), body.subarray(HEAD_BYTES));
        if (!plain) continue;
        if (keys.size >= MAX_KEYS) keys.clear();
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

function decrypt(key: Buffer, nonce: Buffer, associatedData: Buffer, sealed: Buffer): Buffer | undefined {
  const decipher = createDecipheriv(CIPHER, key, nonce, { authTagLength: TAG_BYTES });
  decipher.setAAD(associatedData).setAuthTag(sealed.subarray(-TAG_BYTES));
  try {
    return Buffer.concat([decipher.update(sealed.subarray(0, -TAG_BYTES)), decipher.final()]);
  } catch {
    // Authentication failed. The caller marks the message as refused, and its reader logs that.
    return undefined;
  }
}
