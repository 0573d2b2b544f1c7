import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { LIMITS } from '../base/limits.ts';
import { defaultEnvOf, systemZone } from '../base/process/default-env.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { versionFilesAbove } from '../project/version-files.ts';
import { encode } from '../protocol/codec.ts';
import type { Job, Source, Suite } from '../protocol/job.ts';
import { addresses, queues } from '../protocol/names.ts';

interface JobDefinition {
  id: string;
  /** Absent for the usual one, which stands for this machine and the project's folder. */
  projectKey: string | undefined;
  settings: ProjectSettings;
  env: NodeJS.ProcessEnv;
  suites: Suite[];
  source: Source;
  /** Present when the source is the monorepo around the project. */
  member?: string;
}

/** The job as listeners get it. Throws if it does not fit into one message. */
export function defineJob({
  id,
  projectKey: givenKey,
  settings,
  env,
  suites,
  source,
  member,
}: JobDefinition): Job {
  const { root, install, timeoutMs, artifacts, callbacks, maxWorkers } = settings;
  // The packages of a monorepo share its workspaces, and so its install.
  const top = member ? root.slice(0, -member.length - 1) : root;
  const projectKey =
    givenKey ?? createHash('sha256').update(`${hostname()}\0${top}`).digest('hex').slice(0, 16);
  const routes = { fileQueue: queues.files(id), replies: addresses.replies(id) };
  const job = {
    id,
    projectKey,
    root,
    member,
    nodeVersion: process.versions.node,
    ...(source.transport !== 'in-place' && {
      defaultEnv: defaultEnvOf(env),
      systemZone: env.TZ === undefined ? systemZone() : undefined,
      versionFiles: versionFilesAbove(top),
    }),
    source,
    install,
    installInputs: settings.installInputs,
    reinstall: settings.reinstall,
    suites,
    callbacks,
    artifacts,
    ...(settings.cache && { trace: true as const }),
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
