import { mkdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { explain, GorgonError } from '../../base/errors/gorgon-error.ts';
import { lock } from '../../base/fs/lock.ts';

export interface ListenerFolder {
  /** The configured name, with `-2` and so on when another listener here has it. */
  name: string;
  /** Under the workspace root. No other listener uses it. */
  folder: string;
  release: () => void;
}

export const folderName = (name: string): string => name.replaceAll(/[^\w-]/g, '_');

/** Takes a folder that no other listener on this machine is using. */
export async function claimListenerFolder(workspaceRoot: string, wanted: string): Promise<ListenerFolder> {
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
