import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, realpath, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { errorCode, explain, GorgonError } from '../../base/errors/gorgon-error.ts';

export interface Home {
  /** The configured name, with `-2` and so on when another listener here has it. */
  name: string;
  /** This listener's alone, under the workspace root. */
  folder: string;
  release: () => void;
}

const LONGEST_SOCKET_PATH = 100;

export const folderName = (name: string): string => name.replaceAll(/[^\w-]/g, '_');

/** Takes a folder that no other listener on this machine is using. */
export async function claimHome(workspaceRoot: string, wanted: string): Promise<Home> {
  try {
    for (let turn = 1; ; turn++) {
      const name = turn === 1 ? wanted : `${wanted}-${turn}`;
      const path = join(workspaceRoot, folderName(name));
      await mkdir(path, { recursive: true, mode: 0o700 });
      const folder = await realpath(path);
      const release = await lock(join(folder, 'lock'));
      if (release) return { name, folder, release };
    }
  } catch (error) {
    throw new GorgonError(`Cannot use ${workspaceRoot} for workspaces: ${explain(error)}`, {
      hint: 'Set "workspace_root" to a folder that this user may write.',
    });
  }
}

/** The lock is a listening socket, because the kernel lets go of that however its owner dies. */
export async function lock(inside: string): Promise<(() => void) | undefined> {
  const outside = join(tmpdir(), `gorgon-${createHash('sha256').update(inside).digest('hex').slice(0, 16)}`);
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
