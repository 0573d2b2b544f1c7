// The order in which a bisection tries the causes. Each is confirmed where it is found.
import type { Cause } from '../../protocol/bisect.ts';
import { findClash } from './clashes.ts';
import { oddsByChance } from './confirm.ts';
import { findEarlierFiles, type Search } from './earlier-files.ts';
import type { History } from './history.ts';
import { added, countOf, repeated, type Lab } from './lab.ts';
import { failuresElsewhere, findListener, findWorker } from './machines.ts';

/** How many runs look for a failure by chance: as many as fit into the time, within these bounds. */
const IN_TURN = { least: 8, most: 20, ms: 60_000 };
const ON_ALL_SLOTS = { most: 200, ms: 30_000 };
/** A file that fails this much more often beside copies of itself does not fail by chance. */
const UNLIKELY = 0.01;

type Step = () => Promise<Cause | undefined>;

/** `source` is the file's text. */
export async function findCause(lab: Lab, history: History, source: string): Promise<Cause> {
  if ((await lab.tryAlone(1)).failed > 0) return whyAlone(lab, history, source);

  const { before, loaded, beside, elsewhere, failedOn, looksLikeClash } = history;
  const after =
    (search: Omit<Search, 'outcome'>): Step =>
    async () => {
      const found = await findEarlierFiles(lab, { ...search, outcome: 'fails' });
      return found && { ...found, kind: 'after', files: found.files.map((file) => lab.nameOf(file)) };
    };
  const sameWorker = after({ candidates: before, loaded, wasSeen: failedOn !== undefined });
  const clash: Step = () => findClash(lab, beside);
  const inTurn: Step = () => runInTurn(lab).then(() => undefined);
  const otherListener: Step = async () => {
    const [name] = [...(await failuresElsewhere(lab))].find(([, failed]) => failed) ?? [];
    if (name === undefined) return undefined;
    lab.moveHome(name);
    return (await lab.tryAlone(1)).failed > 0 ? whyAlone(lab, history, source) : undefined;
  };
  const steps = failedOn
    ? [
        ...(looksLikeClash ? [clash, sameWorker] : [sameWorker, clash]),
        inTurn,
        after({ candidates: elsewhere }),
        otherListener,
      ]
    : [otherListener, sameWorker, inTurn];
  for (const step of steps) {
    const cause = await step();
    if (cause) return cause;
    if (lab.alone.failed > 0) return runInTurn(lab).then(() => ({ kind: 'chance', count: lab.alone }));
  }
  return onAllSlots(lab);
}

async function whyAlone(lab: Lab, { others }: History, source: string): Promise<Cause> {
  const needs: Step = async () => {
    const found = await findEarlierFiles(lab, { candidates: others, outcome: 'passes' });
    return found && { ...found, kind: 'needs', files: found.files.map((file) => lab.nameOf(file)) };
  };
  const hasPassed = (): boolean => lab.alone.failed < lab.alone.runs;
  // A few runs are enough to go on with, since a cause that is found next is confirmed with more.
  await lab.tryAlone(2);
  for (const step of [() => findListener(lab, source), () => findWorker(lab), needs]) {
    const cause = hasPassed() ? undefined : await step();
    if (cause) return cause;
  }
  await runInTurn(lab);
  return { kind: hasPassed() ? 'chance' : 'alone', count: lab.alone };
}

async function runInTurn(lab: Lab): Promise<void> {
  const { least, most, ms } = IN_TURN;
  const wanted = Math.max(least, Math.min(most, Math.floor(ms / lab.aloneMs)));
  if (wanted > lab.alone.runs) await lab.tryAlone(wanted - lab.alone.runs, lab.alone.failed > 0);
}

/** The last try, for a failure that is rare or needs a busy machine. */
async function onAllSlots(lab: Lab): Promise<Cause> {
  const stage = lab.placesFor([]).map((place) => ({ ...place, files: [lab.target] }));
  const times = Math.ceil(Math.min(ON_ALL_SLOTS.most / stage.length, ON_ALL_SLOTS.ms / lab.aloneMs));
  const count = countOf(await lab.try({ title: 'on all slots', stages: repeated(times, stage) }));
  const all = added(lab.alone, count);
  if (count.failed === 0) return { kind: 'none', count: all };
  const isCrowded = stage.length > 1 && oddsByChance({ within: count, without: lab.alone }) < UNLIKELY;
  return isCrowded ? { kind: 'none', count: lab.alone, besideItself: count } : { kind: 'chance', count: all };
}
