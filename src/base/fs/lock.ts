import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { errorCode } from '../errors/gorgon-error.ts';
import { shortTempFolder } from '../process/scratch.ts';

const LONGEST_SOCKET_PATH = 100;

/**
 * Returns the way to unlock, or nothing if another process holds the lock. The lock is a listening socket,
 * because the kernel lets go of that however its owner dies.
 */
export async function lock(inside: string): Promise<(() => void) | undefined> {
  const outside = join(
    shortTempFolder(),
    `gorgon-${createHash('sha256').update(inside).digest('hex').slice(0, 16)}`,
  );
  const path = Buffer.byteLength(inside) <= LONGEST_SOCKET_PATH ? inside : outside;
  for (;;) {
    const server = createServer((caller) => caller.destroy()).unref();
    try {
      await once(server.listen(path), 'listening');
      return () => void server.close();
    } catch (error) {
      if (errorCode(error) !== 'EADDRINUSE') throw error;
    }
    if (await answers(path)) return undefined;
    await rm(path, { force: true });
  }
}

async function answers(path: string): Promise<boolean> {
  const probe = connect(path);
  try {
    await once(probe, 'connect');
    return true;
  } catch (error) {
    return errorCode(error) !== 'ECONNREFUSED' && errorCode(error) !== 'ENOENT';
  } finally {
    probe.destroy();
  }
}
