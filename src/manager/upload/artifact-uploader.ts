// Sends the files and coverage data that a job makes on this machine. Each process's are noted in its
// pending-outputs.ts, and go out in bundles from bundle-writer.ts.
import { randomUUID } from 'node:crypto';
import { lstat, realpath } from 'node:fs/promises';
import { relative } from 'node:path';
import { ignore } from '../../base/async/async.ts';
import { errorCode, explain } from '../../base/errors/gorgon-error.ts';
import { LIMITS } from '../../base/limits.ts';
import {
  type ArtifactFile,
  type BundleContents,
  type BundleLabel,
  type CoverageFile,
} from '../../protocol/artifacts.ts';
import { projectPath } from '../../protocol/job.ts';
import type { Assignment } from '../../protocol/manager.ts';
import { changedFiles } from '../../runners/worker-kit/changed-files.ts';
import type { Replies } from '../replies/replies.ts';
import { BundleWriter } from './bundle-writer.ts';
import { PendingOutputs, type PendingFile } from './pending-outputs.ts';
import { addCoverage, addFromNycFolder, addResults } from './process-data.ts';

const MIB = 1024 * 1024;

export class ArtifactUploader {
  readonly #id = randomUUID();
  readonly #assignment: Assignment;
  readonly #replies: Replies;
  readonly #scratch: string;
  readonly #processes: PendingOutputs[] = [];
  /** The change time of each artifact as it was last sent. */
  readonly #sentArtifacts = new Map<string, number>();
  #sweeping: Promise<void> = Promise.resolve();
  #sweeps = 0;
  #bytes = 0;

  constructor(assignment: Assignment, replies: Replies, scratch: string) {
    this.#assignment = assignment;
    this.#replies = replies;
    this.#scratch = scratch;
  }

  /** Whether this is the user's own folder, as in a local run or with `--join`. */
  get inPlace(): boolean {
    return this.#assignment.inPlace;
  }

  forProcess(suite: number): PendingOutputs {
    const hasReporters = this.#assignment.job.suites[suite]?.reporters !== undefined;
    const outputs = new PendingOutputs(suite, this.#scratch, hasReporters);
    this.#processes.push(outputs);
    return outputs;
  }

  /** Sends an attempt's bundle. It goes ahead of the result, which names it and does not count without it. */
  async sendAttempt(worker: PendingOutputs): Promise<BundleLabel | undefined> {
    const { coverage, measured } = this.#assignment.job.suites[worker.suite] ?? {};
    const hasData = coverage || measured || worker.holdsCoverage || worker.resultsFile;
    if (!hasData && worker.files.length === 0) return undefined;
    const owedBy = worker.holdsCoverage ? { suite: worker.suite, process: worker.id } : undefined;
    return this.#send(worker.takeFiles(), [worker], false, owedBy);
  }

  /** Sends what belongs to no attempt: artifacts and, at last, what processes left as they ended. */
  sweep(last: boolean): Promise<void> {
    const sweep = async (): Promise<void> => {
      if (!last && !this.#assignment.job.artifacts) return;
      // Taken first, so that a sweep that breaks off leaves a gap for the originator to see.
      const number = this.#sweeps++;
      const ended = last ? this.#processes.filter(({ closed }) => closed) : [];
      const named = last ? this.#processes.flatMap((process) => process.takeFiles()) : [];
      const label = await this.#send([...named, ...(await this.#newArtifacts())], ended, last);
      this.#replies.swept({ manager: this.#id, number, last, label, root: this.#assignment.root });
    };
    // A sweep that fails leaves a gap in the numbers, and the originator warns of that.
    return (this.#sweeping = this.#sweeping.then(sweep).catch(ignore));
  }

  async #newArtifacts(): Promise<PendingFile[]> {
    const { job, root, readyAtMs } = this.#assignment;
    if (!job.artifacts || this.inPlace) return [];
    const changed = await changedFiles(root, job.artifacts, readyAtMs);
    const fresh = changed.filter(({ path, changedAtMs }) => this.#sentArtifacts.get(path) !== changedAtMs);
    for (const { path, changedAtMs } of fresh) this.#sentArtifacts.set(path, changedAtMs);
    return fresh;
  }

  async #send(
    pending: PendingFile[],
    processes: PendingOutputs[],
    ending: boolean,
    owedBy?: BundleContents['owedBy'],
  ): Promise<BundleLabel | undefined> {
    const { root } = this.#assignment;
    const bundle = new BundleWriter((id, index, bytes) => this.#replies.chunk(id, index, bytes, ending));
    const files: ArtifactFile[] = [];
    const coverage: CoverageFile[] = [];
    for (const process of processes) coverage.push(...(await addCoverage(bundle, process)));
    if (ending && !this.inPlace) coverage.push(...(await addFromNycFolder(bundle, this.#assignment)));
    const results = await addResults(bundle, processes);
    const unasked = new Set(pending.flatMap((file) => (file.unasked ? file.path : [])));
    for (const path of this.inPlace ? [] : new Set(pending.map((file) => file.path))) {
      const file = await this.#addFile(bundle, path);
      if (file) files.push(unasked.has(path) ? { ...file, unasked: true } : file);
    }
    if (files.length + coverage.length + results.length === 0 && !owedBy) return undefined;
    return bundle.seal({ root, files, coverage, results, owedBy });
  }

  async #addFile(bundle: BundleWriter, absolute: string): Promise<ArtifactFile | undefined> {
    const { root, listener } = this.#assignment;
    const path = relative(root, absolute);
    const leave = (why: string): undefined => {
      this.#replies.diagnostic({
        type: 'notice',
        message: `${absolute} did not come from ${listener.name}: ${why}.`,
      });
    };
    if (!projectPath.safeParse(path).success) return leave('it is outside the project');
    const readAtMs = performance.timeOrigin + performance.now();
    try {
      const stats = await lstat(absolute);
      if (!stats.isFile()) return leave('it is no plain file');
      if (relative(await realpath(root), await realpath(absolute)).split('/')[0] === '..')
        return leave('a link leads it out of the project');
      if (stats.size > LIMITS.artifactFileBytes)
        return leave(`it is over the limit of ${LIMITS.artifactFileBytes / MIB} MiB for one file`);
      if (this.#bytes + stats.size > LIMITS.artifactBytes)
        return leave(`that listener has reached its limit of ${LIMITS.artifactBytes / MIB} MiB for a run`);
      this.#bytes += stats.size;
      return { path, readAtMs, span: await bundle.addFile(absolute, stats.size) };
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return { path, readAtMs };
      // Any other error is the broker's link or the job ending.
      if (!(error instanceof Error && 'syscall' in error)) throw error;
      return leave(explain(error));
    }
  }
}
