import { createHash, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { CHUNK_BYTES, type BundleContents, type BundleLabel, type Span } from '../../protocol/artifacts.ts';

export type SendChunk = (bundle: string, index: number, bytes: Buffer) => Promise<void>;

/** A bundle on its way. Each chunk leaves as it is read, so a large file takes little memory. */
export class BundleWriter {
  readonly #id = randomUUID();
  readonly #digest = createHash('sha256');
  readonly #send: SendChunk;
  #chunks = 0;

  constructor(send: SendChunk) {
    this.#send = send;
  }

  /** Sends only the first `size` bytes, since something may still be writing to it. */
  async addFile(path: string, size: number): Promise<Span> {
    const from = this.#chunks;
    if (size > 0) {
      const stream = createReadStream(path, { end: size - 1, highWaterMark: Math.min(size, CHUNK_BYTES) });
      for await (const piece of stream) await this.#add(piece as Buffer);
    }
    return { from, to: this.#chunks };
  }

  async seal(contents: BundleContents): Promise<BundleLabel> {
    const from = this.#chunks;
    const list = Buffer.from(JSON.stringify(contents));
    for (let at = 0; at < list.length; at += CHUNK_BYTES)
      await this.#add(list.subarray(at, at + CHUNK_BYTES));
    return { id: this.#id, contents: { from, to: this.#chunks }, digest: this.#digest.digest('hex') };
  }

  async #add(piece: Buffer): Promise<void> {
    const bytes = await promisify(gzip)(piece, { level: 1 });
    this.#digest.update(createHash('sha256').update(bytes).digest());
    await this.#send(this.#id, this.#chunks++, bytes);
  }
}
