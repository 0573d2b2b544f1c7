// Runs files exactly as `rules.stages` arranges them: on which slot, after which file, and beside which.
// `gorgon bisect` tries its candidates so. No file goes through the queue, and locks do not apply.
import { plural } from '../../base/text/text.ts';
import { assign, canRun } from './dispatch.ts';
import type { Lane, Stage } from './rules.ts';
import { endRun, isPresent, type Ledger, type SlotPlace } from './state.ts';

/** No file has to wait for the framework's order, and a worker is never replaced for its size. */
const AS_ARRANGED = { exact: true, placed: 0, rank: 0 };

export function dispatchStages(ledger: Ledger): void {
  const [lost] = ledger.again;
  if (lost) {
    const reason = `${lost.file.name.path} was lost on its way, so the files did not run as arranged.\nCheck the listeners with "gorgon ping", and run again.`;
    return endRun(ledger, { why: 'error', reason, kind: 'other' });
  }
  const { index, lanes } = ledger.stage;
  if (lanes?.every(({ current, rest }) => current.place.at === 'settled' && rest.length === 0)) {
    ledger.stage = { index: index + 1 };
    return dispatchStages(ledger);
  }
  if (!lanes) return begin(ledger, ledger.rules.stages?.[index] ?? []);
  for (const lane of lanes) {
    const { listener, worker } = lane.current.ranOn ?? lane.place;
    const next = lane.current.place.at === 'settled' ? lane.rest.shift() : undefined;
    if (!next) continue;
    lane.current = next;
    if (!canRun(listener)) return giveUp(ledger, `${listener.name} has left the job.`);
    assign(ledger, next, listener, { ...AS_ARRANGED, slot: worker });
  }
}

function begin(ledger: Ledger, stage: Stage): void {
  const placed = stage.flatMap((lane) => {
    const place = placeOf(ledger, lane);
    return place ? { lane, place } : [];
  });
  if (placed.length < stage.length) return giveUpUnlessComing(ledger, stage);
  ledger.stage.lanes = placed.flatMap(({ lane: { files, delayMs }, place }) => {
    const [current, ...rest] = files.flatMap((index) => ledger.files[index] ?? []);
    if (!current) return [];
    const count = placed.filter((other) => other.place.listener === place.listener).length;
    const together = delayMs === undefined ? undefined : { stage: ledger.stage.index, count, delayMs };
    assign(ledger, current, place.listener, { ...AS_ARRANGED, slot: place.worker, fresh: true, together });
    return { place, current, rest };
  });
}

function placeOf({ listeners }: Ledger, { listener: name, slot, workerId }: Lane): SlotPlace | undefined {
  const places = [...listeners.values()]
    .filter((listener) => canRun(listener) && (name === undefined || listener.name === name))
    .flatMap((listener) =>
      Array.from({ length: listener.leasedSlots }, (_, at) => ({
        listener,
        worker: (listener.firstWorkerId ?? 1) + at,
      })),
    );
  return places.find(({ worker }) => worker === workerId) ?? places[slot];
}

/** With no listener at all, the usual wait ends the job. */
function giveUpUnlessComing(ledger: Ledger, stage: Stage): void {
  const { listeners, nowMs, rules } = ledger;
  const all = [...listeners.values()];
  const missing = stage.find(
    ({ listener: name }) => name !== undefined && !all.some((each) => each.name === name && isPresent(each)),
  );
  const present = all.filter(isPresent);
  if (present.length === 0 || (!rules.local && nowMs < Math.max(rules.waitMs, rules.answerWaitMs))) return;
  if (missing) return giveUp(ledger, `${missing.listener} is not in the job.`);
  const slotsOf = (name: string | undefined): number =>
    present.reduce((sum, each) => sum + (name === undefined || each.name === name ? each.slots : 0), 0);
  if (stage.some(({ listener, slot }) => slot >= slotsOf(listener))) {
    const reason = `${plural(stage.length, 'file')} cannot run side by side on ${plural(slotsOf(undefined), 'slot')}.\nGive more with --workers.`;
    endRun(ledger, { why: 'error', reason, kind: 'other' });
  }
}

function giveUp(ledger: Ledger, what: string): void {
  const reason = `${what} So the files cannot run as arranged.\nCheck the listeners with "gorgon ping", and run again.`;
  endRun(ledger, { why: 'error', reason, kind: 'other' });
}
