// The manager runs one job's files on one machine. A listener forks it (forked.ts), or a local run calls it
// in its own process. This file is its life, phase by phase. Work comes in through intake.ts, waits in
// backlog.ts, and runs in a slot.ts on a worker from pool/. Results go out through replies/, and files
// through upload/.
import { setMaxListeners } from 'node:events';
import { rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { aborted, ignore, onAbort, repeat, within } from '../base/async/async.ts';
import { MINUTE_MS, NO_DEADLINE, Phases } from '../base/async/phases.ts';
import { explain } from '../base/errors/gorgon-error.ts';
import type { Logger } from '../base/log/logger.ts';
import { endTree } from '../base/process/end-tree.ts';
import { MARKER_VARIABLE, newMarker } from '../base/process/environment.ts';
import { hasLimitMarker } from '../base/process/limit-marker.ts';
import { makeScratch } from '../base/process/scratch.ts';
import type { Broker } from '../broker/broker.ts';
import { setUpLimitMs } from '../protocol/callbacks.ts';
import {
  isForced,
  JobStop,
  onLateForce,
  stopJob,
  type Assignment,
  type ManagerContext,
  type ManagerEnd,
  type RunManager,
} from '../protocol/manager.ts';
import { TIMING } from '../protocol/timing.ts';
import { packInputs } from '../protocol/used-inputs.ts';
import { Backlog } from './backlog.ts';
import { FreezeWatch } from './freeze-watch.ts';
import { openIntake, type Intake } from './intake.ts';
import { openIpcServer } from './pool/ipc-server.ts';
import { WorkerPool } from './pool/worker-pool.ts';
import { repliesFor } from './replies/replies.ts';
import { Slot } from './slot.ts';
import { StartLine } from './start-line.ts';
import { ArtifactUploader } from './upload/artifact-uploader.ts';
import { Traces } from './upload/traces.ts';

/** For teardown after a cancel: first the workers', then the hosts'. */
const FORCED_TEARDOWN_MS = 5000;
/** A clean-up callback may have to boot an application to drop its database. */
const FORCED_CALLBACK_MS = 15_000;
/** How long the last messages wait for a broker that is away. */
const FINAL_FLUSH_MS = 20_000;

export function managerOn(broker: Broker, logger: Logger): RunManager {
  return (assignment, context) => manage(assignment, context, broker, logger);
}

async function manage(
  assignment: Assignment,
  context: ManagerContext,
  broker: Broker,
  logger: Logger,
): Promise<ManagerEnd> {
  const { job, logFolder } = assignment;
  const { env, lease, onBusy } = context;
  const given = env[MARKER_VARIABLE];
  // A manager that a listener has marked serves this job alone, and the job's daemons inherit that marker.
  const marker = given && hasLimitMarker(given)(process.pid) ? given : newMarker(given);
  // `working` ends when no more files are to run, and `alive` when the teardown is over too.
  const [working, alive] = [new AbortController(), new AbortController()];
  const { signal } = working;
  setMaxListeners(0, signal, alive.signal);
  const release = onAbort(context.signal, () => working.abort(context.signal.reason));
  const replies = repliesFor(broker, assignment, logger, { working: signal, alive: alive.signal });
  // A teardown that breaks off may have hidden a failure, so it fails the run.
  const phases = new Phases(signal, (error) =>
    replies.diagnostic({ type: 'problem', message: explain(error) }),
  );

  const setUpMs = setUpLimitMs(job.timeoutMs);
  const forcedMs = job.callbacks ? FORCED_CALLBACK_MS : FORCED_TEARDOWN_MS;
  const teardownMs = (): number => (isForced(signal) ? forcedMs : setUpMs);
  // The steps under way were given the long limit, so whatever they wait for is ended.
  onLateForce(context.signal, () => {
    stopJob(working, true);
    repeat(forcedMs, alive.signal, () => void endTree({ marker }));
  });
  let failure: string | undefined;
  const fail = (error: unknown): void => {
    failure = explain(error);
    working.abort(new JobStop(false));
    // Said at once, so that its files move on while it tears down.
    replies.failed(failure);
  };

  try {
    const scratch = await phases.run({
      name: 'making a temporary folder',
      deadlineMs: 10 * MINUTE_MS,
      // Should this process be killed, whoever gave it its marker cleans up.
      run: () => makeScratch(given ?? marker),
      // The log folder stays if it holds a crash's log. A temporary file that stays harms no verdict.
      teardown: (folder) =>
        Promise.allSettled([folder && rm(folder, { recursive: true, force: true }), rmdir(logFolder)]),
    });

    let intake: Intake | undefined;
    await phases.run({
      name: 'reporting to the originator',
      deadlineMs: MINUTE_MS,
      // The heartbeat goes on through the teardown of all later phases.
      run: () => repeat(TIMING.status, alive.signal, () => intake?.sendStatus()),
      // If the broker stays away, the originator takes this listener for lost.
      teardown: () => within(FINAL_FLUSH_MS, Promise.all([intake?.closed, replies.left().catch(ignore)])),
    });

    // The next four phases are here for their teardowns. A host starts only with its suite's first worker.
    const uploader = await phases.run({
      name: 'uploading artifacts',
      // Each chunk has a limit of its own.
      deadlineMs: NO_DEADLINE,
      run: () => new ArtifactUploader(assignment, replies, scratch),
      teardown: (made) => made && within(isForced(signal) ? FORCED_TEARDOWN_MS : Infinity, made.sweep(true)),
    });

    const traces = await phases.run({
      name: 'sending what the files used',
      deadlineMs: 10 * MINUTE_MS,
      run: () => new Traces(assignment, scratch),
      teardown(made) {
        try {
          if (made && job.trace && !isForced(signal)) replies.inputs(packInputs(made.collect()));
        } catch (error) {
          replies.diagnostic({
            type: 'notice',
            message: `The cache cannot record this run: ${explain(error)}`,
          });
        }
      },
    });

    const ipc = await phases.run({
      name: "opening the workers' socket",
      deadlineMs: 10 * MINUTE_MS,
      run: () => openIpcServer(join(scratch, 'socket'), logger),
      // Whatever the job has left running ends first.
      teardown: (server) => endTree({ marker }).finally(() => server?.close()),
    });

    const pool = await phases.run({
      name: 'running hosts and callbacks',
      // Each of the teardown's steps has a limit of its own: two callbacks in two files, and a host's two
      // stages.
      deadlineMs: 10 * setUpMs + MINUTE_MS,
      run: () =>
        new WorkerPool({
          assignment,
          ipc,
          uploader,
          traces,
          scratch,
          marker,
          env,
          signal,
          tell: replies.diagnostic,
        }),
      teardown: (made) => made?.stopHosts(teardownMs()),
    });

    if (job.describe) {
      await phases.run({
        name: 'describing this machine',
        deadlineMs: 10 * MINUTE_MS,
        run: async (stop) =>
          replies.machine(
            await (await import('./describe-machine.ts')).describeMachine(assignment, env, stop),
          ),
      });
    }

    if (job.headStart === 0) pool.startHeldHost();
    let toPrewarm = Math.min(job.headStart ?? 0, job.suites[0]?.serial ? 1 : Infinity);
    const freezes = new FreezeWatch(alive.signal);
    const startLine = new StartLine();
    const backlog = new Backlog({
      signal,
      newSlot(id) {
        const slot = new Slot(id, { assignment, pool, replies, uploader, freezes, startLine, signal });
        if (toPrewarm-- > 0) slot.prewarm();
        return slot;
      },
      release: (slot) => slot.retire(setUpMs).then(() => lease.release(slot.id)),
      giveBack: (task) => replies.interrupted(task, { reason: 'It has no slot.', suspect: false }),
      onFailure: fail,
    });
    await phases.run({
      name: 'running the tests',
      deadlineMs: NO_DEADLINE,
      async run() {
        intake = await openIntake({ assignment, broker, logger, replies, backlog, lease, onBusy, working });
        repeat(TIMING.status, alive.signal, () => {
          onBusy(backlog.busy);
          pool.trimLogs();
        });
        await aborted(signal);
      },
      async teardown() {
        const slots = await backlog.drained();
        await Promise.all(slots.map((slot) => slot.stop(teardownMs())));
      },
    });
  } catch (error) {
    fail(error);
  }
  release();
  await phases.teardown();
  alive.abort();
  return failure === undefined
    ? { type: 'stopped', problems: replies.problems() }
    : { type: 'failed', reason: failure };
}
