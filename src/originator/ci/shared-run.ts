// `gorgon ci`: several nodes share one run. Each runs the test script and lists the files in its own checkout.
// As its first job is planned, it meets the nodes with the same traits.ts. The one that gets the step's lock
// originates every job (lead.ts), and leaves a record.ts. The others serve those jobs (follower.ts), and end
// with the verdict in that record (adopt.ts).
import { ignore, unlessAborted } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Logger } from '../../base/log/logger.ts';
import { plural } from '../../base/text/text.ts';
import type { Broker } from '../../broker/broker.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { notifier, type Note, type RunEvent, type RunSummary, type Verdict } from '../../protocol/events.ts';
import { addresses } from '../../protocol/names.ts';
import { collectsCoverage } from '../../runners/coverage/coverage.ts';
import type { Invocation } from '../invocation.ts';
import { emptySummary, type Outcome, type RunOutput } from '../outcome.ts';
import type { Plan, PlannedFile } from '../plan/plan.ts';
import { adopt } from './adopt.ts';
import { Follower, type FollowerEnd } from './follower.ts';
import { Lead } from './lead.ts';
import { PassedHere } from './passed-here.ts';
import { earlierPasses } from './passes.ts';
import type { StepRecord } from './record.ts';
import type { CiNode, Step } from './step.ts';
import { keyOf, Likeness, type Traits } from './traits.ts';
import { variablePrints } from './variables.ts';

export interface SharedRunOptions {
  node: CiNode;
  /** As the config has it: `before_originate` may give each node another. */
  clusterId: string;
  settings: ProjectSettings;
  invocation: Invocation;
  broker: Promise<Broker>;
  logger: Logger;
  output: RunOutput;
}

/** How this node originates one job. */
export interface Leading {
  jobId: string;
  clusterId: string;
  earlier: [PlannedFile, Verdict][];
  note: (event: RunEvent) => void;
  end: (outcome: Outcome & { plan: Plan }, cacheFiles: string[]) => void;
}

export class SharedRun {
  readonly #options: SharedRunOptions;
  readonly #likeness: Likeness;
  /** How often each job has been planned, by its traits. */
  readonly #repeats = new Map<string, number>();
  /** The jobs that have ended here on another node's word. */
  readonly #followed = new Map<string, { plan: Plan; passed: boolean }>();
  #meeting: Promise<{ step: Step; follower: Follower }> | undefined;
  #lead: Lead | undefined;
  #passedHere: PassedHere | undefined;

  private constructor(options: SharedRunOptions, likeness: Likeness) {
    this.#options = options;
    this.#likeness = likeness;
  }

  /** Call it before the test script can change the checkout. */
  static async open(options: SharedRunOptions, signal: AbortSignal): Promise<SharedRun> {
    const { settings, invocation, node } = options;
    return new SharedRun(options, await Likeness.of(settings, invocation, node.pipeline.commit, signal));
  }

  /** Returns this node's part in a job, or a stand-in for the outcome of one that another node originates. */
  async meet(plan: Plan, signal: AbortSignal): Promise<Leading | Outcome> {
    const { output } = this.#options;
    const traits = this.#likeness.ofJob(plan);
    const repeat = this.#repeats.get(keyOf(traits)) ?? 0;
    this.#repeats.set(keyOf(traits), repeat + 1);
    const key = keyOf(traits, repeat);
    // A task runner starts its packages' calls in any order, so the first says nothing of the step.
    const isOfPackage = plan.chosen.some(({ role, cwd }) => role === 'call' && cwd !== '.');
    const { step, follower } = await (this.#meeting ??= this.#arrive(isOfPackage ? {} : traits));

    if (!this.#lead) {
      const state =
        (await follower.follow(key, plan.suites, signal)) ?? (await this.#stateAtEnd(key, follower));
      if (state) {
        this.#followed.set(key, { plan, passed: state === 'passed' });
        const problems = state === 'failed' ? ['The job failed on its originator.'] : [];
        return { summary: { ...emptySummary(state, output), problems }, isElsewhere: true };
      }
      this.#takeOver(step, await follower.ended);
    }
    // This node lacks what the earlier jobs have left, so its script stops, and starts again.
    if (!this.#lead || this.#followed.size > 0) return { summary: emptySummary('cancelled', output) };
    return this.#leading(this.#lead, key, plan);
  }

  /** Call it after the tests. True if this node has taken over from the one that it followed. */
  async mustStartAgain(signal: AbortSignal): Promise<boolean> {
    if (!this.#meeting || this.#followed.size === 0) return false;
    const { step, follower } = await this.#meeting;
    const end = await unlessAborted(follower.ended, signal);
    const isWhole = (record: StepRecord): boolean =>
      record.summary.status !== 'passed' ||
      [...this.#followed.keys()].every((key) => record.jobs[key]?.passed);
    if (!this.#lead && 'record' in end && isWhole(end.record)) return false;
    this.#takeOver(step, end);
    this.#followed.clear();
    this.#repeats.clear();
    return true;
  }

  /** Leaves the record of this node's outcome, or returns the originator's in its place. */
  async conclude(own: Outcome, signal: AbortSignal): Promise<Outcome> {
    const outcome = await this.#settle(own, signal);
    if (outcome.summary.status === 'passed') {
      // A checkout that cannot be written has had a warning about its recorded times.
      await this.#passedHere?.notePass().catch(ignore);
    }
    return outcome;
  }

  async #settle(own: Outcome, signal: AbortSignal): Promise<Outcome> {
    const { node, settings, invocation, output } = this.#options;
    const name = node.pipeline.node;
    if (signal.aborted || !this.#meeting) return own;
    if (this.#lead) {
      const { env, expansions } = invocation;
      await this.#lead.leaveRecord(own, variablePrints(env, settings.root), (value) =>
        expansions.hide(value),
      );
      const notes = [...(own.summary.notes ?? []), leadNote(own.summary, name)];
      return {
        ...own,
        summary: { ...own.summary, notes, ci: { node: name, originator: name, isOriginator: true } },
      };
    }
    const end = this.#followed.size > 0 && (await (await this.#meeting).follower.ended);
    if (!end || 'seat' in end) return own;
    const followed = [...this.#followed.values()];
    const suites = followed.flatMap(({ plan }) => plan.suites);
    const ownFailure =
      own.summary.status !== 'passed' && followed.every(({ passed }) => passed) ? own.summary : undefined;
    const hasOutputs =
      Boolean(settings.artifacts) ||
      suites.some((suite) => suite.reporters ?? collectsCoverage(suite, invocation.env));
    const runners = [...new Set(suites.map(({ runner }) => runner))];
    const { summary, kind } = await adopt({
      ...end,
      ownFailure,
      hasOutputs,
      runners,
      settings,
      invocation,
      output,
    });
    return {
      summary: { ...summary, ci: { node: name, originator: end.record.name, isOriginator: false } },
      kind,
    };
  }

  async close(): Promise<void> {
    // If the meeting failed, so did the job that asked for it.
    await this.#meeting?.then(({ follower }) => follower.close(), ignore);
    await this.#lead?.close();
  }

  async #arrive(ofFirstJob: Traits): Promise<{ step: Step; follower: Follower }> {
    const { node, clusterId, settings, invocation, logger, output } = this.#options;
    const broker = await this.#options.broker;
    const { store } = broker;
    if (!store) throw new GorgonError('Nodes can share a run only through RabbitMQ.');
    const run = keyOf(clusterId, node.pipeline.id, broker.sign?.('ci'));
    const names = Object.keys({ ...this.#likeness.step, ...ofFirstJob });
    const traits = Object.fromEntries(
      names.map((name) => [name, keyOf(this.#likeness.step[name], ofFirstJob[name])]),
    );
    this.#passedHere = new PassedHere(run, keyOf(run, traits), settings, invocation.env);
    traits.variables = keyOf(traits.variables, this.#passedHere.changed);
    const step = {
      ...node,
      key: keyOf(run, traits),
      traits,
      progress: addresses.ciRun(run),
      root: settings.root,
      broker,
      store,
      logger,
      notify: notifier(output.emit),
    };
    const follower = new Follower(step);
    // The others must hear from the lock's holder even while its script builds. Jobs hear of a failure.
    follower.ended.then((end) => 'seat' in end && this.#takeOver(step, end), ignore);
    return { step, follower };
  }

  /** Nothing if the job is still to be run. */
  async #stateAtEnd(key: string, follower: Follower): Promise<'passed' | 'failed' | undefined> {
    const end = await follower.ended;
    if ('seat' in end) return undefined;
    if (end.record.jobs[key]?.passed) return 'passed';
    return end.record.summary.status === 'passed' ? undefined : 'failed';
  }

  #takeOver(step: Step, end: FollowerEnd): void {
    if (this.#lead) return;
    this.#lead = new Lead(step, 'seat' in end ? end.seat : undefined);
    if ('record' in end)
      step.notify(
        'warning',
        `${end.record.name} has passed without some of this node's tests, so all of them run here.`,
      );
    else if (end.lost) step.notify('warning', `${end.lost} is gone, so this node takes over the run.`);
  }

  #leading(lead: Lead, key: string, plan: Plan): Leading {
    const { invocation, output } = this.#options;
    const passes = earlierPasses(lead.passesOf(key), plan.files);
    const needsAll = plan.suites.map((suite) => collectsCoverage(suite, invocation.env));
    const earlier = passes.filter(([{ suite }]) => !needsAll[suite]);
    const notify = notifier(output.emit);
    if (earlier.length > 0)
      notify('info', `Skipping ${plural(earlier.length, 'file')} that passed in an earlier attempt.`);
    if (earlier.length < passes.length)
      notify('info', 'Files that passed in an earlier attempt run again, since coverage needs them.');
    return {
      jobId: lead.begin(key, plan),
      clusterId: lead.id,
      earlier,
      note: (event) => lead.note(event),
      end: (outcome, cacheFiles) => lead.end(key, outcome, cacheFiles),
    };
  }
}

function leadNote({ verdicts }: RunSummary, name: string): Note {
  const earlier = verdicts.filter((verdict) => verdict.earlier).length;
  const skipped =
    earlier > 0
      ? `${plural(earlier, 'file')} passed in an earlier attempt, and did not run again.`
      : undefined;
  return { kind: 'ci', what: `this node, ${name}, originated the run`, advice: skipped };
}
