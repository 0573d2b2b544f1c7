import { createHash, randomUUID } from 'node:crypto';
import { appendFileSync, closeSync, openSync, readSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { LIMITS } from '../../base/limits.ts';
import {
  bundleContents,
  type BundleContents,
  type BundleLabel,
  type Span,
} from '../../protocol/artifacts.ts';

interface Chunk {
  at: number;
  length: number;
  digest: Buffer;
}

/** Keeps bundles' chunks on disk until the run ends, in whatever order and however often they come. */
export class Spool {
  readonly #bundles = new Map<string, Map<number, Chunk>>();
  #fd: number | undefined;
  #size = 0;

  /** Throws when the disk refuses it. */
  add(bundle: string, index: number, bytes: Buffer): void {
    const chunks = this.#bundles.get(bundle) ?? new Map<number, Chunk>();
    if (chunks.has(index)) return;
    appendFileSync(this.#open(), bytes);
    const digest = createHash('sha256').update(bytes).digest();
    this.#bundles.set(bundle, chunks.set(index, { at: this.#size, length: bytes.length, digest }));
    this.#size += bytes.length;
  }

  /** Returns nothing unless every chunk is here as it was sent. */
  open({ id, contents, digest }: BundleLabel): BundleContents | undefined {
    const chunks = this.#bundles.get(id);
    const whole = createHash('sha256');
    for (let index = 0; index < contents.to; index++) {
      const chunk = chunks?.get(index);
      if (!chunk) return undefined;
      whole.update(chunk.digest);
    }
    if (whole.digest('hex') !== digest) return undefined;
    try {
      return bundleContents.parse(JSON.parse(this.read(id, contents).toString()));
    } catch {
      // A bundle that can't be read counts as missing, which is reported.
      return undefined;
    }
  }

  read(bundle: string, span: Span): Buffer {
    if (span.from >= span.to) return Buffer.alloc(0);
    return gunzipSync(this.gzipped(bundle, span), { maxOutputLength: LIMITS.artifactFileBytes });
  }

  /** Gzipped chunks, one after another, are one gzipped file. */
  gzipped(bundle: string, { from, to }: Span): Buffer {
    const pieces: Buffer[] = [];
    for (let index = from; index < to; index++) {
      const chunk = this.#bundles.get(bundle)?.get(index);
      if (!chunk) throw new Error('Its bundle lacks a chunk.');
      const piece = Buffer.alloc(chunk.length);
      readSync(this.#open(), piece, 0, chunk.length, chunk.at);
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }

  /** The file has no name, so even a killed run leaves nothing behind. */
  #open(): number {
    if (this.#fd !== undefined) return this.#fd;
    const path = join(tmpdir(), `gorgon-spool-${randomUUID()}`);
    this.#fd = openSync(path, 'ax+', 0o600);
    unlinkSync(path);
    return this.#fd;
  }
}
