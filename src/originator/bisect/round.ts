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
import type { Stage } from '../ledger/rules.ts';
import type { Plan } from '../plan/plan.ts';
import type { JobRequest } from '../run-request.ts';

/** Its files are indexes into the plan, and may occur more than once. */
export interface Round {
  stages: Stage[];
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
    const indexes: number[] = [];
    const own = stages.map((stage) =>
      stage.map((lane) => ({ ...lane, files: lane.files.map((index) => indexes.push(index) - 1) })),
    );
    const paths = new Set([...indexes, ...loads].map((index) => plan.files[index]?.path));
    const suites = plan.suites.map((suite) => forRound(suite, paths));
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
      files: indexes.flatMap((index) => plan.files[index] ?? []),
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
      verdicts: own.flat().flatMap(({ files }) => summary.verdicts[files.at(-1) ?? -1] ?? []),
      machines,
    };
  };
}

/** It loads only the round's files, and leaves no coverage or report. */
function forRound(
  { coverage: _c, measured: _m, reporters: _r, ...suite }: Suite,
  paths: Set<string | undefined>,
): Suite {
  if (suite.files === undefined) return suite;
  return { ...suite, files: packFiles(unpackFiles(suite.files).filter((path) => paths.has(path))) };
}
