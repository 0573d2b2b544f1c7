// What nodes must have in common to share a step, and each of its jobs. Only digests leave the node.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { digestOf } from '../../base/fs/fingerprint.ts';
import { foldersUp } from '../../base/fs/folders-up.ts';
import { textOf } from '../../base/fs/read-or-empty.ts';
import { ownVersion } from '../../base/package/own-package.ts';
import { defaultEnvOf } from '../../base/process/default-env.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { isInside } from '../../project/paths.ts';
import { OF_TOOLS } from '../../project/script/expansions.ts';
import { git } from '../../sync/git.ts';
import type { Invocation } from '../invocation.ts';
import type { Plan } from '../plan/plan.ts';

/** From words that a user knows to a digest. */
export type Traits = Record<string, string>;

/** A runtime or framework reads these as it does arguments. */
const ACTS_AS_ARGUMENT =
  /^(?:NODE_OPTIONS|(?:NODE|BABEL|RAILS|RACK)_ENV|BUNDLE_GEMFILE|DJANGO_SETTINGS_MODULE|PYTEST_ADDOPTS|MOCHA_OPTIONS|SPEC_OPTS|TESTOPTS|RUBYOPT)$/;

export class Likeness {
  /** Those that hold for the whole step. */
  readonly step: Traits;
  readonly #root: string;
  readonly #top: string;

  private constructor(root: string, top: string, step: Record<string, unknown>) {
    this.#root = root;
    this.#top = top;
    this.step = this.#digests(step);
  }

  /** `commit` counts where git cannot tell. */
  static async of(
    settings: ProjectSettings,
    invocation: Invocation,
    commit: string | undefined,
    signal: AbortSignal,
  ): Promise<Likeness> {
    const { cwd, env, paths, frameworkArgs, failFast, failOnFlaky, repeats, inOrder, staggerMs } = invocation;
    const { root, suites, script, timeoutMs, retries, coverage, cache, artifacts, callbacks } = settings;
    const ask = (...args: string[]): Promise<string> => {
      // CI often runs as another user than the one who made the checkout.
      return git(['-c', 'safe.directory=*', ...args], { cwd: root, env, signal }).then(
        ({ ok, output }) => (ok ? output.toString('latin1') : ''),
        // A checkout that git cannot read in time is like no other.
        () => randomUUID(),
      );
    };
    const ownFiles = [settings.runtimeFile, settings.failedFiles, settings.stateFolder]
      .filter((file) => isInside(file, root))
      .map((file) => `:(exclude,literal)${relative(root, file)}`);
    const [head, edits] = await Promise.all([
      ask('rev-parse', '--show-cdup', '--show-prefix', 'HEAD'),
      ask('diff', '--no-ext-diff', '--no-textconv', '--full-index', 'HEAD', '--', ':/', ...ownFiles),
    ]);
    const variables = Object.entries(env).filter(
      ([name]) => ACTS_AS_ARGUMENT.test(name) || settings.passEnv.includes(name),
    );
    const options = [
      suites,
      script,
      timeoutMs,
      retries,
      failFast,
      coverage,
      cache?.mode,
      artifacts,
      callbacks,
      [failOnFlaky, repeats, inOrder, staggerMs, settings.locks],
    ];
    return new Likeness(root, join(root, head.split('\n', 1).join(''), '.'), {
      commit: [head || commit, edits, textOf(join(root, 'package.json'))],
      arguments: [relative(root, cwd), paths, frameworkArgs, options],
      variables: sorted([...variables, ...Object.entries({ ...defaultEnvOf(env), ...settings.env })]),
      runtime: [ownVersion(), process.versions.node, process.platform, process.arch],
    });
  }

  ofJob({ suites, listings, files }: Plan): Traits {
    const root = this.#root;
    const contents = files.map(
      ({ suite, path, project }) => `${suite} ${path} ${project} ${digestOf(textOf(join(root, path)))}`,
    );
    return this.#digests({
      'test files': contents.toSorted(),
      arguments: suites.map(
        ({ runner, cwd, args, dropped, nodeArgs, command, coverage, measured, reporters }) => [
          [runner, cwd, args, dropped, nodeArgs, command],
          [coverage, measured?.tool, reporters],
        ],
      ),
      variables: suites.map(({ env }) =>
        sorted(Object.entries(env).filter(([name]) => !OF_TOOLS.test(name) && !OF_ONE_CALL.test(name))),
      ),
      runtime: listings.map(({ runtime }) => runtime),
      packages: [
        listings.map(({ packages }) => packages),
        suites.map(({ cwd }) => versionsIn(join(root, cwd))),
      ],
    });
  }

  /** Checkouts may lie in different folders. */
  #digests(traits: Record<string, unknown>): Traits {
    const top = JSON.stringify(this.#top.replace(/\/$/, '')).slice(1, -1);
    return Object.fromEntries(
      Object.entries(traits).map(([name, value]) => [
        name,
        digestOf(JSON.stringify(value).replaceAll(top, '')),
      ]),
    );
  }
}

/** Coverage wrappers name their own process and temporary folder in these. */
const OF_ONE_CALL = /^(?:NYC_\w+|NODE_PRELOAD_\w+|NODE_V8_COVERAGE)$/;

const sorted = (entries: [string, unknown][]): unknown[] =>
  entries.toSorted(([a], [b]) => Number(a > b) - Number(a < b));

/** The installed version of each package that the folder's manifest names. A matrix may install another. */
function versionsIn(folder: string): string[] {
  const names = [...textOf(join(folder, 'package.json')).matchAll(/"([@\w][\w./-]*)"\s*:\s*"/g)];
  const installs = foldersUp(folder, 'beyond git')
    .map((each) => join(each, 'node_modules'))
    .filter((each) => existsSync(each));
  return names.map(([, name = '']) => {
    const manifest = installs.map((each) => textOf(join(each, name, 'package.json'))).find(Boolean);
    return /"version"\s*:\s*"([^"]*)"/.exec(manifest ?? '')?.[1] ?? '';
  });
}

/** Fit for a queue's name and a job's id. */
export const keyOf = (...parts: unknown[]): string => digestOf(JSON.stringify(parts));
