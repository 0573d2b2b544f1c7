// What a listener does before a sync, whether the source comes through the broker or from a file server.
import { mkdir } from 'node:fs/promises';
import { virtualenvPatterns } from './filters.ts';
import { isIntact, readInstalls, writeInstalls } from './installed.ts';
import { EXACT_COPY } from './rsync.ts';

const FRAMEWORK_CACHES = ['node_modules/.cache/', 'node_modules/.vite/'];

/** Returns the patterns of what the sync must not delete. */
export async function prepareWorkspace(workspace: string, withDependencies: boolean): Promise<string[]> {
  await mkdir(workspace, { recursive: true, mode: 0o700 });
  if (withDependencies) await writeInstalls(workspace, []);
  return protectedPatternsOf(workspace);
}

export function mirrorArguments(protectedPatterns: string[]): string[] {
  return [EXACT_COPY, '--delete', ...protectedPatterns.map((pattern) => `--filter=P ${pattern}`)];
}

/** An installed file that a job has changed is not protected: it is deleted, and the install runs again. */
async function protectedPatternsOf(workspace: string): Promise<string[]> {
  const products = (await readInstalls(workspace)).flatMap((install) => install.products);
  const patterns = products
    .filter((product) => isIntact(workspace, product))
    .flatMap(({ path, stamp }) => {
      // `?` stands for each byte that is special to rsync or cannot be put in an argument.
      const pattern = `/${path.replaceAll(/[^ -~]|[*[\\]/g, '?')}`;
      return stamp === undefined && path.endsWith('node_modules') ? [pattern, `${pattern}/**`] : [pattern];
    });
  return [...FRAMEWORK_CACHES, ...virtualenvPatterns(workspace), ...patterns];
}
