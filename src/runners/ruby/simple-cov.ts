import { rm } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { whyProtected } from '../../base/fs/protected-paths.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import { builtFile } from '../../base/package/own-package.ts';
import { runCommand } from '../../base/process/run-command.ts';
import { lastLines, plural } from '../../base/text/text.ts';
import type { CoverageRequest, CoverageTool } from '../coverage/coverage.ts';
import { readCoverage } from '../coverage/data.ts';

/** As lib/simple_cov.rb writes it. */
interface WorkerData {
  folder: string;
  /** By the name of SimpleCov's setting. */
  thresholds: Record<string, unknown>;
  preloaded: object | null;
  own: object;
}

type Settings = Pick<WorkerData, 'folder' | 'thresholds'>;

const THRESHOLDS_TIMEOUT_MS = 300_000;

/** Judges the thresholds, and leaves each worker's results for `SimpleCov.collate` and the project's formatters. */
export const simpleCov: CoverageTool = {
  async report(request) {
    const { data, root, suite, whole, failed } = request.question;
    if (data.length === 0)
      return { output: '', warning: 'There is no coverage: the tests did not start SimpleCov.' };
    let folder: string | undefined;
    let settings: Settings | undefined;
    const results: string[] = [];
    const listeners = new Set<string>();
    for (const [index, one] of data.entries()) {
      const worker = readCoverage(one, root) as WorkerData;
      const name = `${one.listener.replaceAll(/^\.|[^\w.-]/g, '_')}-${index + 1}`;
      folder ??= await emptied(
        root,
        join(worker.folder, 'gorgon', suite.name.replaceAll(/[^\w-]/g, '_')),
        name,
      );
      if (Object.keys(worker.thresholds).length > 0)
        settings = { folder: worker.folder, thresholds: worker.thresholds };
      results.push(join(folder, `${name}.json`));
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
      // SimpleCov itself judges only a run that passed.
      missed: settings && whole && !failed ? await missedThresholds(settings, results, request) : undefined,
    };
  },
};

async function missedThresholds(
  settings: Settings,
  results: string[],
  { question, cwd, env, signal }: CoverageRequest,
): Promise<string | undefined> {
  const args = [builtFile('runners/ruby/thresholds.rb'), question.root, JSON.stringify(settings), ...results];
  const { ok, output } = await runCommand(['ruby', ...args], {
    cwd,
    env,
    signal,
    timeoutMs: THRESHOLDS_TIMEOUT_MS,
  });
  return ok ? undefined : lastLines(output, 20);
}

/**
 * Removes the results folder, if that is safe, so that an earlier run's results are not merged with these.
 */
async function emptied(root: string, folder: string, name: string): Promise<string> {
  const obstacle = whyProtected(root, relative(root, join(folder, `${name}.json`)));
  if (obstacle) {
    throw new GorgonError(`SimpleCov's results cannot go into ${folder}, because ${obstacle}.`, {
      hint: 'Set its coverage_dir to a plain folder of the project.',
    });
  }
  await rm(folder, { recursive: true, force: true });
  return folder;
}
