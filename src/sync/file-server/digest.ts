// The checksum by which a listener knows that its download is what the originator uploaded.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { locate, walk, type RawPath } from '../tree.ts';

const CHUNK_BYTES = 1024 * 1024;
/** Reading is synchronous, which is far quicker for small files; this keeps the event loop turning. */
const TURN_MS = 20;

/** SHA-256 over every name, link, content and executable bit in a tree. */
export async function digestOf(top: string, signal: AbortSignal): Promise<string> {
  const paths: RawPath[] = [];
  walk(top, (path) => paths.push(path) > 0);
  const hash = createHash('sha256');
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let turnedMs = performance.now();
  const yieldIfDue = async (): Promise<void> => {
    if (performance.now() - turnedMs < TURN_MS) return;
    await nextTurn(undefined, { signal });
    turnedMs = performance.now();
  };

  for (const path of paths.toSorted()) {
    const fullPath = locate(top, path);
    const entry = fs.lstatSync(fullPath);
    if (entry.isDirectory()) hash.update(JSON.stringify([path, 'folder']));
    if (entry.isSymbolicLink())
      hash.update(JSON.stringify([path, 'link', fs.readlinkSync(fullPath, 'latin1')]));
    if (!entry.isFile()) continue;
    hash.update(JSON.stringify([path, 'file', entry.mode & 0o100, entry.size]));
    const file = fs.openSync(fullPath, 'r');
    try {
      for (let size; (size = fs.readSync(file, chunk)) > 0; await yieldIfDue())
        hash.update(chunk.subarray(0, size));
    } finally {
      fs.closeSync(file);
    }
  }
  return hash.digest('hex');
}
