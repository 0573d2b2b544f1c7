// Where a bisection may run its file, and what that file has done so far.
import type { BisectEvent, Count } from '../../protocol/bisect.ts';
import type { FileName, Verdict } from '../../protocol/events.ts';
import type { Machine } from '../../protocol/machine.ts';
import type { Lane, Rules, Stage } from '../ledger/rules.ts';
import type { Plan } from '../plan/plan.ts';
import type { History } from './history.ts';
import type { Round, RunRound } from './round.ts';

export interface Machines {
  listeners: { name: string; slots: number }[];
  /** This machine, when it is none of them. It is only compared with them. */
  spare?: string;
}

export type Place = Required<Pick<Lane, 'listener' | 'slot'>> & Pick<Lane, 'workerId'>;

export interface Experiment extends Round {
  title: string;
  confirms?: boolean;
}

interface LabOptions {
  plan: Plan;
  target: number;
  machines: Machines;
  locks: Rules['locks'];
  history: History;
  mostSlots: number | undefined;
  /** Its suite is loaded whole, and sets nothing up, so each lane may load other files. */
  loadsApart: boolean;
  run: RunRound;
  emit: (event: BisectEvent) => void;
}

export const countOf = (failures: boolean[]): Count => ({
  failed: failures.filter(Boolean).length,
  runs: failures.length,
});

export const added = (a: Count, b: Count): Count => ({ failed: a.failed + b.failed, runs: a.runs + b.runs });

export class Lab {
  /** The file, as an index into the plan. */
  readonly target: number;
  readonly machines: Machines;
  /** Its runs with no other file, on the home listener. */
  alone: Count = { failed: 0, runs: 0 };
  /** About how long such a run takes, with the start of its worker. */
  aloneMs = 0;
  failure: Verdict | undefined;
  /** By listener, from the last round that asked. */
  described = new Map<string, Machine>();
  readonly #options: LabOptions;
  #home: Place;
  #rounds = 0;

  constructor(options: LabOptions) {
    const { target, machines, history } = options;
    const { listener: failedOn, worker: workerId } = history.failedOn ?? {};
    const names = [...machines.listeners.map(({ name }) => name), machines.spare];
    const listener = failedOn !== undefined && names.includes(failedOn) ? failedOn : (names[0] ?? '');
    this.#options = options;
    this.target = target;
    this.machines = machines;
    this.#home = { listener, slot: 0, workerId };
  }

  get loadsApart(): boolean {
    return this.#options.loadsApart;
  }

  /** The listener that it failed on. */
  get home(): string {
    return this.#home.listener;
  }

  /** The worker that it failed in, if that is still there. */
  get homePlace(): Place {
    return this.#home;
  }

  moveHome(listener: string): void {
    this.#home = { listener, slot: 0 };
    this.alone = { failed: 0, runs: 0 };
  }

  nameOf(file: number): FileName {
    return this.#options.plan.files[file]?.name ?? { path: '' };
  }

  /** The slots on which it and these files may all run at once, those of the home listener first. */
  placesFor(files: number[]): Place[] {
    const { plan, locks, mostSlots } = this.#options;
    const all = [this.target, ...files];
    const rules = all.flatMap((file) => locks?.get(file)?.locks ?? []);
    const takesTurns =
      rules.length > 0 || all.some((file) => plan.suites[plan.files[file]?.suite ?? 0]?.serial);
    const places = this.slotsByListener().flatMap((slots) => (takesTurns ? slots.slice(0, 1) : slots));
    return places.slice(0, rules.some(({ scope }) => scope === 'cluster') ? 1 : mostSlots);
  }

  /** The home listener first. */
  slotsByListener(): Place[][] {
    const { listeners } = this.machines;
    const home = listeners.find(({ name }) => name === this.home) ?? { name: this.home, slots: 1 };
    return [home, ...listeners.filter((each) => each !== home)].map(({ name: listener, slots }) =>
      Array.from({ length: slots }, (_, slot) => ({ listener, slot })),
    );
  }

  /** Returns whether the file failed, for each lane that ends with it. */
  async try({ title, confirms, ...round }: Experiment): Promise<boolean[]> {
    const { run, emit } = this.#options;
    const lanes = round.stages.flat();
    const files = lanes.reduce((sum, lane) => sum + lane.files.length, 0);
    emit({ type: 'round', number: confirms ? undefined : ++this.#rounds, title, files });
    const { verdicts, machines } = await run(round);
    const own = verdicts.filter((_, at) => lanes[at]?.files.at(-1) === this.target);
    const failures = own.map(({ status }) => status !== 'passed');
    this.failure = own[failures.lastIndexOf(true)] ?? this.failure;
    if (round.describe) this.described = machines;
    emit({ type: 'round-ended', count: countOf(failures) });
    return failures;
  }

  /** One after another, each in a new worker. */
  async tryAlone(times: number, confirms?: boolean): Promise<Count> {
    const beganMs = performance.now();
    const stages = repeated(times, [{ ...this.#home, files: [this.target] }]);
    const count = countOf(await this.try({ title: 'alone', stages, confirms }));
    this.aloneMs = (performance.now() - beganMs) / times;
    this.alone = added(this.alone, count);
    return count;
  }
}

export const repeated = (times: number, stage: Stage): Stage[] => Array.from({ length: times }, () => stage);
