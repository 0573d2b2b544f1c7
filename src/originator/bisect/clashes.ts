// Finds the file that makes a file fail by running at the same time.
import { plural } from '../../base/text/text.ts';
import type { Cause } from '../../protocol/bisect.ts';
import type { Stage } from '../ledger/rules.ts';
import { confirm } from './confirm.ts';
import { divide } from './earlier-files.ts';
import type { Neighbour } from './history.ts';
import { countOf, repeated, type Lab, type Place } from './lab.ts';

/** A new worker takes longer over its first file than the recorded one did, so other starts are tried too. */
const TIMINGS: ((neighbour: Neighbour) => Neighbour)[] = [
  (recorded) => recorded,
  (recorded) => ({ ...recorded, offsetMs: -recorded.durationMs / 2 }),
  (recorded) => ({ ...recorded, offsetMs: 0 }),
];
const MOST_SUSPECTS = 3;
const TRIES_ACROSS_LISTENERS = 5;

export async function findClash(lab: Lab, neighbours: Neighbour[]): Promise<Cause | undefined> {
  const [[own, ...atHome] = [], ...elsewhere] = lab.slotsByListener();
  const mayShare = lab.placesFor([]).some(({ listener, slot }) => listener === lab.home && slot > 0);
  const places = mayShare ? atHome : elsewhere.flatMap((slots) => slots.slice(0, 1));
  if (!own || places.length === 0 || neighbours.length === 0) return undefined;

  // The file runs in one lane only, since it would clash with itself in the same way.
  const stageOf = (group: Neighbour[], at = places): Stage => {
    const leadMs = Math.max(0, ...group.map(({ offsetMs }) => -offsetMs));
    const lanes = at.slice(0, group.length).flatMap((place, index) => {
      const other = group[index];
      return other ? { ...place, files: [other.file], delayMs: leadMs + other.offsetMs } : [];
    });
    return [{ ...own, files: [lab.target], delayMs: leadMs }, ...lanes];
  };
  const failingOf = async (groups: Neighbour[][]): Promise<Neighbour[][]> => {
    const title = `beside ${plural(new Set(groups.flat().map(({ file }) => file)).size, 'other file')}`;
    const failures = await lab.try({ title, stages: groups.map((group) => stageOf(group)) });
    return groups.filter((_, at) => failures[at]);
  };

  let suspects = 0;
  for (const timing of TIMINGS) {
    const failing = await failingOf(
      divide(neighbours.map(timing), Math.ceil(neighbours.length / places.length)),
    );
    const singly = failing.flat().map((neighbour) => [neighbour]);
    for (const [other] of singly.length > failing.length ? await failingOf(singly) : singly) {
      if (!other || ++suspects > MOST_SUSPECTS || lab.alone.failed > 0) return undefined;
      const beside = async (times: number, at: Place[], where = ''): ReturnType<Lab['tryAlone']> => {
        const title = `beside ${lab.nameOf(other.file).path}${where}`;
        return countOf(
          await lab.try({ title, stages: repeated(times, stageOf([other], at)), confirms: true }),
        );
      };
      const evidence = await confirm({
        within: (times) => beside(times, places),
        without: (times) => lab.tryAlone(times, true),
      });
      if (!evidence) continue;
      const [far] = elsewhere.flat();
      const isShared =
        !mayShare || (far && (await beside(TRIES_ACROSS_LISTENERS, [far], ` on ${far.listener}`)).failed > 0);
      const scope = isShared ? 'cluster' : 'listener';
      return { kind: 'beside', file: lab.nameOf(other.file), offsetMs: other.offsetMs, scope, ...evidence };
    }
  }
  return undefined;
}
