// Finds which of a job's files need the config's `locks`. ledger/locks.ts makes them take turns.
import { join } from 'node:path';
import { isExclusion, matchGlob } from '../../project/globs.ts';
import type { LockRule, Rules } from '../ledger/rules.ts';
import { lineage } from './choose.ts';
import type { Plan } from './plan.ts';
import type { PlanRequest } from './request.ts';

export async function locksFor(
  { files, suites }: Plan,
  { settings: { locks, root }, notify }: Pick<PlanRequest, 'settings' | 'notify'>,
): Promise<Rules['locks']> {
  const needs: NonNullable<Rules['locks']> = new Map();
  for (const { name, files: globs, max, scope } of locks ?? []) {
    const rule: LockRule = { max, scope };
    const [named, excluded] = [new Set<string>(), new Set<string>()];
    for (const glob of globs) {
      const isLeftOut = isExclusion(glob);
      const found = await matchGlob(isLeftOut ? glob.slice(1) : glob, { cwd: root, folders: true });
      for (const path of found) (isLeftOut ? excluded : named).add(path);
      if (found.length === 0 && !isLeftOut)
        notify(
          'warning',
          `Nothing matches ${glob}, of the lock "${name}". Its globs are relative to ${root}.`,
        );
    }
    for (const [index, { path, suite }] of files.entries()) {
      const paths = lineage(join(root, path));
      if (!paths.some((each) => named.has(each)) || paths.some((each) => excluded.has(each))) continue;
      const others = needs.get(index)?.locks ?? [];
      needs.set(index, { locks: [...others, rule], isSerial: suites[suite]?.serial === true });
    }
  }
  return needs.size > 0 ? needs : undefined;
}
