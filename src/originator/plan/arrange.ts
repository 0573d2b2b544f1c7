// `--in-order` and `--stagger`, by which the user says where and when each file runs.
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { TestRequest } from '../../project/test-plan.ts';
import type { Invocation } from '../invocation.ts';
import type { Stage } from '../ledger/rules.ts';
import { lineage, readChoices } from './choose.ts';
import type { Plan } from './plan.ts';

export const isArranged = ({ inOrder, staggerMs }: Invocation): boolean =>
  inOrder === true || staggerMs !== undefined;

/** One stage for each repeat. Files follow the typed paths, and then their framework's listing. */
export async function stagesFor(plan: Plan, request: Invocation & TestRequest): Promise<Stage[]> {
  const { settings, staggerMs, repeats = 1 } = request;
  const typed = (await readChoices(request)).map(({ targets }) => new Set(targets));
  const listed = new Map(plan.listings.flatMap(({ files }) => files).map(({ file }, at) => [file, at]));
  const order = plan.files
    .map(({ path }, index) => {
      const file = join(settings.root, path);
      const choice = typed.findIndex((targets) => lineage(file).some((each) => targets.has(each)));
      return { index, choice, place: listed.get(file) ?? 0 };
    })
    .toSorted((a, b) => a.choice - b.choice || a.place - b.place)
    .map(({ index }) => index);
  if (staggerMs !== undefined && plan.suites.some(({ serial }) => serial)) {
    throw new GorgonError(
      'This suite asks for one file at a time, so --stagger cannot run them side by side.',
      {
        hint: 'To override that, add --workers N.',
      },
    );
  }
  return Array.from({ length: repeats }, (_, repeat): Stage => {
    const files = order.map((index) => index + repeat * order.length);
    if (staggerMs === undefined) return [{ files, slot: 0 }];
    return files.map((file, slot) => ({ files: [file], slot, delayMs: slot * staggerMs }));
  });
}
