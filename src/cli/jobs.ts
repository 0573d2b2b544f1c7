// `gorgon status` and `gorgon cancel`.
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { sanitizeLine } from '../base/text/sanitize.ts';
import type { Broker } from '../broker/broker.ts';
import { cancelJob, listJobs } from '../fleet/jobs.ts';
import { pingCluster } from '../fleet/ping.ts';
import type { JobStatus } from '../protocol/messages.ts';
import { EXIT } from './exit-codes.ts';
import { print, printNotice, table } from './print.ts';
import { withCluster, type ClusterFlags } from './with-cluster.ts';

const SHORT_ID = 8;

export function status(flags: ClusterFlags & { json?: boolean }): Promise<number> {
  return withCluster(flags, async (broker, clusterId) => {
    const [jobs] = await Promise.all([listJobs(broker, clusterId), checkSecret(broker, clusterId)]);
    await print(flags.json ? asJson(jobs) : asTable(jobs));
    return EXIT.ok;
  });
}

export function cancel(wanted: string, flags: ClusterFlags): Promise<number> {
  return withCluster(flags, async (broker, clusterId) => {
    await checkSecret(broker, clusterId);
    const { job, owner, project } = await cancelJob(broker, clusterId, wanted);
    await print(`${sanitizeLine(`Cancelled ${job.slice(0, SHORT_ID)}: ${project}, of ${owner}.`)}\n`);
    return EXIT.ok;
  });
}

/** Originators ignore a question under the wrong secret, which would look like an idle cluster. */
async function checkSecret(broker: Broker, clusterId: string): Promise<void> {
  const { listeners, secretMismatches } = await pingCluster(broker, clusterId, 0);
  const [first] = secretMismatches;
  if (first !== undefined && listeners.length === 0) throw new GorgonError(first);
  for (const mismatch of secretMismatches) printNotice('warning', mismatch);
}

function asJson(jobs: JobStatus[]): string {
  const rows = jobs.map(({ type: _type, job, elapsedMs, waiting, tags = [], ...rest }) => ({
    id: job,
    ...rest,
    tags,
    // An earlier release does not say which files are running.
    waiting: {
      files: waiting?.files ?? rest.files.total - rest.files.done,
      expected_ms: waiting?.expectedMs ?? 0,
    },
    elapsed_ms: elapsedMs,
  }));
  const waiting = {
    jobs: rows.filter(({ state }) => state === 'waiting').length,
    files: rows.reduce((sum, row) => sum + row.waiting.files, 0),
    expected_ms: rows.reduce((sum, row) => sum + row.waiting.expected_ms, 0),
  };
  return `${JSON.stringify({ jobs: rows, waiting }, undefined, 2)}\n`;
}

function asTable(jobs: JobStatus[]): string {
  if (jobs.length === 0) return 'No job is running or waiting.\n';
  const cells = jobs.map(({ job, state, owner, project, priority, files, elapsedMs, listeners }) => [
    job.slice(0, SHORT_ID),
    state,
    owner,
    project,
    `${priority}`,
    `${files.done}/${files.total}${files.failed > 0 ? `, ${files.failed} failed` : ''}`,
    `${Math.round(elapsedMs / 1000)}s`,
    `${listeners.length}`,
  ]);
  return table(['JOB', 'STATE', 'OWNER', 'PROJECT', 'PRIORITY', 'FILES', 'TIME', 'LISTENERS'], cells);
}
