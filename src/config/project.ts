// Loads a project's settings from gorgon.json, flags and variables.
import { existsSync, realpathSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { RunnerName } from '../protocol/job.ts';
import { clusterSettings } from './cluster.ts';
import { fileServerOf } from './file-server.ts';
import { locate, PROJECT_FILE, resolvePath, SCHEMA_COPY, type Location } from './locate.ts';
import { hasOtherProject } from './project-signs.ts';
import { check, mergeLayers, readLayers } from './read-config.ts';
import { projectConfig, type ProjectConfig } from './schemas.ts';
import type { ConfigRequest, ProjectRequest, ProjectSettings, SuiteSettings } from './settings.ts';

const STATE_FOLDER = '.gorgon';

/** Found without reading the config, which may be broken. */
export function stateFolderOf(request: ConfigRequest): string {
  return join(rootOf(locate(request, [PROJECT_FILE])), STATE_FOLDER);
}

export function loadProject(request: ProjectRequest): ProjectSettings {
  const location = locate(request, [PROJECT_FILE]);
  const layers = readLayers(projectConfig, location);
  const config = mergeLayers(layers);
  const { runner, script, timeout, retries, wait, tag: tags, priority } = request;
  const given = { runner: runner?.trim().toLowerCase(), script, timeout, retries, wait, tags, priority };
  const isAnyGiven = Object.values(given).some((value) => value !== undefined);
  const flags = isAnyGiven ? check(projectConfig, given, (key) => `--${key}`) : {};
  const positionOf = (key: string): string =>
    layers.findLast(({ values }) => values.suites)?.positionOf(key) ?? '';

  const root = rootOf(location);
  const stateFolder = join(root, STATE_FOLDER);
  const stateFile = (path: string | undefined, name: string): string =>
    path ? resolvePath(root, path, request.env) : join(stateFolder, name);
  const { sync, sync_exclude: oldExclude = [], install, install_inputs: installInputs } = config.job ?? {};
  const history = {
    runtimeFile: stateFile(config.runtime_file, 'runtimes.json'),
    failedFiles: stateFile(config.failed_files, 'failed.json'),
    logFile: stateFile(config.originator_log_file, 'originator.log'),
  };
  const mode = request.cache ?? (config.cache ? 'use' : false);
  const { dir, inputs = [], ignore = [], never = [] } = typeof config.cache === 'object' ? config.cache : {};
  const outputs = [...Object.values(history), ...(request.reports ?? [])];
  const locks = Object.entries(config.locks ?? {}).map(([name, { files, max = 1, scope = 'listener' }]) => ({
    name,
    files,
    max,
    scope,
  }));
  return {
    ...clusterSettings(layers, location, request),
    root,
    stateFolder,
    wantsSchemaCopy: config.$schema === SCHEMA_COPY,
    suites: suitesOf(config, flags.runner, positionOf),
    script: flags.script ?? config.script,
    scriptGiven: Boolean(flags.script),
    env: config.env ?? {},
    passEnv: config.pass_env ?? [],
    timeoutMs: Math.ceil((flags.timeout ?? config.timeout ?? 1200) * 1000),
    retries: flags.retries ?? config.retries ?? 0,
    retryDelayMs: Math.ceil((config.retry_delay ?? 0) * 1000),
    maxWorkers: config.max_workers,
    ...(config.split && { split: config.split }),
    ...(locks.length > 0 && { locks }),
    waitMs: Math.ceil((flags.wait ?? config.wait ?? 15) * 1000),
    tags: flags.tags ?? config.tags ?? [],
    priority: flags.priority ?? config.priority ?? 0,
    ...(config.artifacts?.length && { artifacts: config.artifacts }),
    ...(request.coverage && { coverage: true }),
    sync: { exclude: [...(sync?.exclude ?? []), ...oldExclude], include: sync?.include ?? [] },
    fileServer: fileServerOf(
      config,
      (key) => layers.findLast(({ values }) => values[key])?.positionOf(key) ?? '',
    ),
    install,
    ...(installInputs?.length && { installInputs }),
    callbacks: config.job?.callbacks,
    ...(mode && { cache: { mode, folder: stateFile(dir, 'cache'), inputs, ignore, never, outputs } }),
    ...history,
  };
}

/** `--config ci/fast.json` is for the project we are in; `--config ../app/gorgon.json` is for that one. */
function rootOf({ file, folder }: Location): string {
  if (!file || !existsSync(dirname(file))) return folder;
  const own = realpathSync(dirname(file));
  const hasManifest = ['package.json', 'Gemfile', '.git'].some((name) => existsSync(join(own, name)));
  // A folder of configs in our project may well have a tox.ini, and is no project for that.
  const isOutside = !`${own}/`.startsWith(`${folder}/`);
  return hasManifest || (isOutside && hasOtherProject(own, false)) ? own : folder;
}

function suitesOf(
  config: ProjectConfig,
  flag: RunnerName | undefined,
  positionOf: (key: string) => string,
): SuiteSettings[] {
  const topRunner = config.runner ?? (config.command && 'command');
  const names = new Set<string>();
  return (config.suites ?? [{}]).map((own, index) => {
    const runner = own.runner ?? (own.command && 'command') ?? topRunner;
    // One framework's arguments mean nothing to another.
    const defaults = topRunner === undefined || topRunner === runner ? config : {};
    const cwd = posix.normalize(own.cwd ?? '.').replace(/\/$/, '');
    const suite = {
      cwd,
      runner: flag ?? runner,
      files: own.files ?? config.files,
      args: own.args ?? defaults.args,
      env: { ...config.env, ...own.env },
      command: own.command ?? defaults.command,
    };
    if (!config.suites) return suite;

    const name = own.name ?? (cwd === '.' ? (runner ?? 'root') : cwd);
    if (names.has(name)) {
      throw new GorgonError(
        `${positionOf(`suites.${index}`)}: two suites are named ${JSON.stringify(name)}.`,
        {
          hint: 'Give each its own "name".',
        },
      );
    }
    names.add(name);
    return { name, ...suite };
  });
}
