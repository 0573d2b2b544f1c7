// Runs one round of a bisection as a job. The project is listed and copied only once, for all of them.
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { BisectEvent } from '../../protocol/bisect.ts';
import type { RunEvent, Verdict } from '../../protocol/events.ts';
import { packFiles, unpackFiles, type Source, type Suite } from '../../protocol/job.ts';
import type { Machine } from '../../protocol/machine.ts';
import { ArtifactStore } from '../artifacts/artifact-store.ts';
import { defineJob } from '../define-job.ts';
import { dispatchJob } from '../dispatch/dispatch-job.ts';
import { rulesFor } from '../dispatch/job-rules.ts';
import type { Lane } from '../ledger/rules.ts';
import type { Plan, PlannedFile } from '../plan/plan.ts';
import type { JobRequest } from '../run-request.ts';

/** With `loads`, its worker loads only those files and its own, whatever the other lanes load. */
type RoundLane = Lane & { loads?: number[] };

/** Its files are indexes into the plan, and may occur more than once. */
export interface Round {
  stages: RoundLane[][];
  /** Files that do not run, but that a framework which loads a suite whole is to load too. */
  loads?: number[];
  describe?: true;
}

export interface RoundResult {
  /** For each lane of each stage in turn: the verdict of its last file. */
  verdicts: Verdict[];
  /** By listener, with `describe`. */
  machines: Map<string, Machine>;
}

export type RunRound = (round: Round) => Promise<RoundResult>;

interface RoundContext {
  request: JobRequest;
  plan: Plan;
  source: Source;
  member: string | undefined;
  seed: number | undefined;
  signal: AbortSignal;
  emit: (event: BisectEvent) => void;
}

export function roundRunner({ request, plan, source, member, seed, signal, emit }: RoundContext): RunRound {
  const { id, projectKey, invocation, local, logger, output } = request;
  const settings = { ...request.settings, artifacts: undefined };
  const told = new Set<string>();
  const hear = (event: RunEvent): void => {
    if (event.type === 'verdict') emit({ type: 'file-ended' });
    if (event.type !== 'notice' || told.has(event.message)) return;
    told.add(event.message);
    output.emit(event);
  };
  let rounds = 0;

  return async ({ stages, loads = [], describe }) => {
    const { suites, files, own } = layOut(plan, stages, loads);
    const definition = {
      id: `${id}-round${++rounds}`,
      projectKey,
      settings,
      env: invocation.env,
      suites,
      source,
      member,
    };
    const artifacts = new ArtifactStore();
    const machines = new Map<string, Machine>();
    const { summary, kind, queuesRemoved } = await dispatchJob({
      job: { ...defineJob(definition), seed, describe },
      files,
      rules: rulesFor(settings, { local, failFast: false, stages: own }),
      settings,
      broker: await request.broker,
      earlyReplies: [],
      artifacts,
      traces: undefined,
      onMachine: (listener, machine) => machines.set(listener, machine),
      logger,
      signal,
      emit: hear,
      elapsedMs: output.elapsedMs,
    });
    artifacts.spool.close();
    await queuesRemoved;
    signal.throwIfAborted();
    if (summary.status === 'error' || summary.status === 'cancelled')
      throw new GorgonError(summary.error ?? 'The round was cancelled.', { kind });
    return {
      verdicts: own.flat().flatMap((lane) => summary.verdicts[lane.files.at(-1) ?? -1] ?? []),
      machines,
    };
  };
}

/** The job's suites and files, and the stages with indexes into those files. */
function layOut(
  plan: Plan,
  stages: RoundLane[][],
  loads: number[],
): { suites: Suite[]; files: PlannedFile[]; own: Lane[][] } {
  const planned = (indexes: number[]): PlannedFile[] => indexes.flatMap((index) => plan.files[index] ?? []);
  const pathsOf = (indexes: number[]): Set<string> => new Set(planned(indexes).map(({ path }) => path));
  const shared = pathsOf([...stages.flat().flatMap((lane) => lane.files), ...loads]);
  const suites = plan.suites.map((suite) => forRound(suite, shared));
  const files: PlannedFile[] = [];
  const place = ({ loads: apart, ...lane }: RoundLane): Lane => {
    let ran = planned(lane.files);
    const suite = apart && plan.suites[ran[0]?.suite ?? 0];
    if (suite) {
      const copy = { ...suite, name: `${suite.name} ${suites.length}` };
      const index = suites.push(forRound(copy, pathsOf([...lane.files, ...apart]))) - 1;
      ran = ran.map((file) => ({ ...file, suite: index }));
    }
    return { ...lane, files: ran.map((file) => files.push(file) - 1) };
  };
  return { suites, files, own: stages.map((stage) => stage.map(place)) };
}

/** It loads only the round's files, and leaves no coverage or report. */
function forRound({ coverage: _c, measured: _m, reporters: _r, ...suite }: Suite, paths: Set<string>): Suite {
  if (suite.files === undefined) return suite;
  return { ...suite, files: packFiles(unpackFiles(suite.files).filter((path) => paths.has(path))) };
}
