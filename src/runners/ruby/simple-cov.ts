import { rm } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { obstacleTo } from '../../atomic-write/obstacle.ts';
import { writeAtomically } from '../../atomic-write/write-atomically.ts';
import { GorgonError } from '../../errors/gorgon-error.ts';
import { plural } from '../../text/plural.ts';
import { readCoverage } from '../coverage/child.ts';
import type { CoverageTool } from '../coverage/coverage.ts';

/** As lib/simple_cov.rb writes it. */
interface WorkerData {
  folder: string;
  hasThresholds: boolean;
  preloaded: object | null;
  own: object;
}

/** Leaves a result set for each worker, for `SimpleCov.collate`: only the application knows its settings. */
export const simpleCov: CoverageTool = {
  async report({ question: { data, root, suite } }) {
    if (data.length === 0)
      return { output: '', warning: 'There is no coverage: the tests did not start SimpleCov.' };
    let folder: string | undefined;
    let hasThresholds = false;
    const listeners = new Set<string>();
    for (const [index, one] of data.entries()) {
      const worker = readCoverage(one, root) as WorkerData;
      const name = `${one.listener.replaceAll(/^\.|[^\w.-]/g, '_')}-${index + 1}`;
      folder ??= await emptied(
        root,
        join(worker.folder, 'gorgon', suite.name.replaceAll(/[^\w-]/g, '_')),
        name,
      );
      hasThresholds ||= worker.hasThresholds;
      // A listener's workers share what their host loaded, so that counts once.
      const preloaded = worker.preloaded &&
        !listeners.has(one.listener) && { [`${name} helpers`]: worker.preloaded };
      listeners.add(one.listener);
      await writeAtomically(
        join(folder, `${name}.json`),
        JSON.stringify({ ...preloaded, [name]: worker.own }),
      );
    }
    const files = `${relative(root, folder ?? root)}/*.json`;
    return {
      output: `SimpleCov's results of ${plural(data.length, 'worker')} are in ${files}. Merge them with SimpleCov.collate.`,
      warning: hasThresholds
        ? "SimpleCov's thresholds were not judged: SimpleCov.collate does that."
        : undefined,
    };
  },
};

/** An earlier run's results must not be merged with these. */
async function emptied(root: string, folder: string, name: string): Promise<string> {
  const obstacle = obstacleTo(root, relative(root, join(folder, `${name}.json`)));
  if (obstacle) {
    throw new GorgonError(`SimpleCov's results cannot go into ${folder}, because ${obstacle}.`, {
      hint: 'Set its coverage_dir to a plain folder of the project.',
    });
  }
  await rm(folder, { recursive: true, force: true });
  return folder;
}
