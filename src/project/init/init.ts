// `gorgon init`: writes a project's config, and its secret file and Rails callbacks where asked.
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { locate, PROJECT_FILE, SCHEMA_COPY } from '../../config/locate.ts';
import { loadProject } from '../../config/project.ts';
import type { ProjectRequest, ProjectSettings } from '../../config/settings.ts';
import type { Notify } from '../../protocol/events.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { chooseTests } from '../project.ts';
import { ensureStateFolder } from '../state-folder.ts';
import type { TestPlan } from '../test-plan.ts';
import { addRailsCallbacks, railsCallbacksPath } from './rails.ts';
import { addSecretFile, publicPart, refuseSecretFile } from './secret-file.ts';
import { create, jsonText } from './write.ts';

export interface InitRequest extends ProjectRequest {
  rails: boolean;
  /** Prints one line for each thing done. */
  say: (line: string) => void;
  notify: Notify;
}

/** Asks nothing and overwrites nothing. Whatever can be refused is refused before the first write. */
export async function initProject(request: InitRequest): Promise<void> {
  const { rails, say } = request;
  const hasConfig = locate(request, [PROJECT_FILE]).file !== undefined;
  const settings = loadProject(request);
  const { root } = settings;
  const connection = request.url === undefined ? undefined : settings.connection;
  if (connection) refuseSecretFile(root);
  const callbacks = rails ? { callbacks_class_file: railsCallbacksPath(root) } : undefined;

  if (hasConfig) say(`Kept ${PROJECT_FILE} as it is.`);
  const { runner, what } = hasConfig ? {} : await describeTests(settings, request);
  // Beside a config that is kept, the secret file has to carry all of the connection.
  if (connection) await addSecretFile(root, connection, hasConfig, say);
  if (callbacks) await addRailsCallbacks(root, say);
  const cluster = request.cluster === undefined ? undefined : settings.clusterId;
  if (hasConfig) {
    const missing = {
      runner: request.runner,
      cluster_id: cluster,
      job: callbacks && !settings.callbacks?.callbacks_class_file ? { callbacks } : undefined,
    };
    if (Object.values(missing).some(Boolean)) say(`Merge this into it: ${JSON.stringify(missing)}`);
    return;
  }

  const config = {
    $schema: SCHEMA_COPY,
    runner,
    connection: connection && publicPart(connection),
    cluster_id: cluster,
    job: callbacks && { callbacks },
  };
  await create(join(root, PROJECT_FILE), jsonText(config));
  await ensureStateFolder({ ...settings, wantsSchemaCopy: true });
  say(`Wrote ${PROJECT_FILE} for ${what}, in ${root}.`);
}

/** The runner is given only where it is all that a run has, so that the config never leaves anything out. */
async function describeTests(
  settings: ProjectSettings,
  request: InitRequest,
): Promise<{ runner?: RunnerName; what?: string }> {
  const [suite = { cwd: '.', env: {} }] = settings.suites;
  if (suite.runner === 'command') {
    throw new GorgonError('The command runner needs a "command" and "files", which init cannot guess.', {
      hint: 'Write gorgon.json yourself, such as { "command": ["prove", "{file}"], "files": ["t/*.t"] }.',
    });
  }
  if (suite.runner) return { runner: suite.runner, what: suite.runner };
  const { cwd, env, notify, rails } = request;
  const { commands, suites } = await chooseTests({
    settings,
    cwd,
    env,
    paths: [],
    frameworkArgs: [],
    notify,
  }).catch((error: unknown): TestPlan => {
    // A new Rails app may have no test yet.
    if (!rails) throw error;
    return { commands: [], suites: [{ ...suite, runner: 'ruby', role: 'required' }], notes: [] };
  });
  const what = [...commands.map(({ shown }) => shown), ...suites.map(({ runner }) => runner)];
  return { runner: what.length === 1 ? suites[0]?.runner : undefined, what: what.join(' and ') };
}
