// `gorgon init`: writes a project's config, and its secret file and Rails callbacks where asked.
import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { plural } from '../../base/text/text.ts';
import { locate, PROJECT_FILE, SCHEMA_COPY } from '../../config/locate.ts';
import { loadProject } from '../../config/project.ts';
import type { ProjectRequest, ProjectSettings } from '../../config/settings.ts';
import type { Notify } from '../../protocol/events.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { testedPackages } from '../monorepo.ts';
import { resolveSuite, testScriptIn } from '../project.ts';
import { ensureStateFolder } from '../state-folder.ts';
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
  const suites = hasConfig || rails || request.runner ? undefined : await memberSuites(root, request);
  const runner = hasConfig || suites ? undefined : await detectRunner(settings, request);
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
    suites,
    connection: connection && publicPart(connection),
    cluster_id: cluster,
    job: callbacks && { callbacks },
  };
  await create(join(root, PROJECT_FILE), jsonText(config));
  await ensureStateFolder({ ...settings, wantsSchemaCopy: true });
  say(`Wrote ${PROJECT_FILE} for ${suites ? plural(suites.length, 'package') : runner}, in ${root}.`);
}

/** For a monorepo whose own test script calls no framework. */
async function memberSuites(
  root: string,
  { env, notify }: InitRequest,
): Promise<{ cwd: string }[] | undefined> {
  const callsIn = async (cwd: string): Promise<number> =>
    (await testScriptIn(join(root, cwd), env)).calls.length;
  if ((await callsIn('.')) > 0) return undefined;
  const suites = [];
  for (const cwd of await testedPackages(root)) {
    if ((await callsIn(cwd)) === 1) suites.push({ cwd });
    else notify('warning', `Left out ${cwd}: its test script is not one call of a known framework.`);
  }
  return suites.length > 0 ? suites : undefined;
}

async function detectRunner(settings: ProjectSettings, request: InitRequest): Promise<RunnerName> {
  const [suite = { cwd: '.', env: {} }] = settings.suites;
  if (suite.runner === 'command') {
    throw new GorgonError('The command runner needs a "command" and "files", which init cannot guess.', {
      hint: 'Write gorgon.json yourself, such as { "command": ["prove", "{file}"], "files": ["t/*.t"] }.',
    });
  }
  if (request.rails) return suite.runner ?? 'ruby';
  const { env, notify } = request;
  return (await resolveSuite(suite, { settings, env, paths: [], frameworkArgs: [], notify })).runner;
}
