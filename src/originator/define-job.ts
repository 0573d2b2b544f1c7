import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { relative } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { LIMITS } from '../base/limits.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { encode } from '../protocol/codec.ts';
import type { Job, Measured, Source, Suite } from '../protocol/job.ts';
import { addresses, queues } from '../protocol/names.ts';

interface JobDefinition {
  id: string;
  /** Absent for the usual one, which stands for this machine and the project's folder. */
  projectKey: string | undefined;
  settings: ProjectSettings;
  suites: Suite[];
  source: Source;
}

/** The job as listeners get it. Throws if it does not fit into one message. */
export function defineJob({ id, projectKey: givenKey, settings, suites, source }: JobDefinition): Job {
  const { root, install, timeoutMs, callbacks, maxWorkers } = settings;
  const own = suites.flatMap(({ measured }) => nycArtifacts(measured, root));
  const artifacts = own.length > 0 ? [...(settings.artifacts ?? []), ...own] : settings.artifacts;
  const projectKey =
    givenKey ?? createHash('sha256').update(`${hostname()}\0${root}`).digest('hex').slice(0, 16);
  const routes = { fileQueue: queues.files(id), replies: addresses.replies(id) };
  const job = {
    id,
    projectKey,
    root,
    nodeVersion: process.versions.node,
    source,
    install,
    suites,
    callbacks,
    artifacts,
    maxWorkers,
    timeoutMs,
    ...routes,
  };
  if (encode({ type: 'job', challenge: id, job }).body.length > LIMITS.messageBytes) {
    throw new GorgonError("The job's definition is over the limit of 1 MiB.", {
      hint: 'Shorten env, pass_env or args, or put large values in a file of the project.',
    });
  }
  return job;
}

/** Tests that drive a browser write its coverage into nyc's folder themselves. */
function nycArtifacts(measured: Measured | undefined, root: string): string[] {
  const folder = measured?.tool === 'nyc' ? relative(root, measured.folder) : '';
  return folder && !folder.startsWith('..') ? [`${folder}/*.json`] : [];
}
