import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { builtFile } from '../../base/package/own-package.ts';
import { isRails } from '../../runners/ruby/detect.ts';
import { create } from './write.ts';

/** Relative to the project. Not under `support/`, all of which many helpers require, with or without Gorgon. */
export function railsCallbacksPath(root: string): string {
  if (!isRails(root)) {
    throw new GorgonError(`${root} is no Rails app: it has no config/environment.rb.`, {
      hint: "Run this in the app's folder, or run gorgon init without rails.",
    });
  }
  return `${existsSync(join(root, 'spec')) ? 'spec' : 'test'}/gorgon_callbacks.rb`;
}

export async function addRailsCallbacks(root: string, say: (line: string) => void): Promise<void> {
  const path = railsCallbacksPath(root);
  if (existsSync(join(root, path))) return say(`Kept ${path} as it is.`);
  await create(join(root, path), await readFile(builtFile('project/init/rails-callbacks.rb'), 'utf8'));
  say(`Wrote ${path}, which gives each worker its own database.`);
}
