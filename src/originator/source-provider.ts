// Makes a job's source available to listeners: it copies the project, and serves or uploads that copy.
import { join } from 'node:path';
import { deferred, ignore } from '../base/async/async.ts';
import { MINUTE_MS, type Phases } from '../base/async/phases.ts';
import type { Broker } from '../broker/broker.ts';
import type { ProjectSettings } from '../config/settings.ts';
import { installedPackages, type Monorepo } from '../project/monorepo.ts';
import type { Notify } from '../protocol/events.ts';
import type { Source } from '../protocol/job.ts';
import { addresses } from '../protocol/names.ts';
import type { SourceCopy } from '../sync/source-copy.ts';

interface SourceOptions {
  jobId: string;
  settings: ProjectSettings;
  /** It is copied whole, though the project is only one of its packages. */
  monorepo?: Monorepo;
  /** The tests run in the project's own folder, so nothing is copied. */
  local: boolean;
  env: NodeJS.ProcessEnv;
  broker: Promise<Broker>;
  notify: Notify;
}

export interface ProvidedSource {
  source: Source;
  /** The project's folder in the source copy. A local run has none. */
  folder?: string;
  warnings: string[];
}

interface Served {
  source: Source;
  close: () => Promise<unknown>;
}

export class SourceProvider {
  readonly #options: SourceOptions;
  readonly #source = deferred<Source>();
  #copying: Promise<{ release: () => unknown }> | undefined;
  #serving: Promise<Served> | undefined;
  #warning: Promise<unknown> | undefined;
  #isCopied: boolean;

  constructor(options: SourceOptions) {
    this.#options = options;
    this.#isCopied = options.local;
    if (options.local) this.#source.resolve({ transport: 'in-place' });
  }

  /**
   * Where listeners get it. Through the broker, that is known before the copy is made; early listeners wait.
   */
  get source(): Promise<Source> {
    return this.#source.promise;
  }

  get isCopied(): boolean {
    return this.#isCopied;
  }

  /** No file may run before this phase has succeeded. The source is served until its teardown. */
  provideIn<Result>(phases: Phases<Result>): Promise<ProvidedSource> {
    return phases.run({
      name: 'copying the project for listeners',
      deadlineMs: 60 * MINUTE_MS,
      run: (signal) => this.#provide(signal),
      teardown: () => this.close(),
    });
  }

  async #provide(signal: AbortSignal): Promise<ProvidedSource> {
    const { settings, monorepo, local, env, notify } = this.#options;
    if (local) return { source: await this.source, warnings: [] };
    const { stateFolder, sync, install } = settings;
    const { top: root, member } = monorepo ?? { top: settings.root };
    const [exclude, include] = [inMember(sync.exclude, member), inMember(sync.include, member)];
    const isInstalled = installedPackages(root);
    // What a command of the user's own installs is not known, but most likely the top.
    const installsPackage = async (folder: string): Promise<boolean> =>
      (folder === '.' && Array.isArray(install)) || isInstalled(folder);
    const copying = import('../sync/source-copy.ts').then(({ copySource }) =>
      copySource({
        root,
        stateFolder,
        exclude,
        include,
        withDependencies: install === false,
        installsPackage,
        env,
        signal,
      }),
    );
    const copied = copying.then((copy) => {
      this.#isCopied = true;
      return copy;
    });
    this.#copying = copying;
    // If the copy fails, `provide` says so. If git does, the next run tries again.
    this.#warning = copying
      .then(async ({ files }) => {
        const { secretFilesWarning } = await import('./secret-files.ts');
        return secretFilesWarning({ files, member, stateFolder, cwd: root, env, signal });
      })
      .then((warning) => warning && notify('warning', warning))
      .catch(ignore);
    this.#serving = this.#serve(copied, signal);
    this.#serving.then(({ source }) => this.#source.resolve(source), this.#source.reject);
    const [{ folder, warnings }, source] = await Promise.all([copied, this.source]);
    return { source, folder: join(folder, member ?? '.'), warnings };
  }

  /** The copy stays until now, because the files that are copied back are compared with it. */
  async close(): Promise<void> {
    await this.#warning;
    // `provide` has thrown the error of a step that failed, and such a step leaves nothing to undo.
    await this.#serving?.then(({ close }) => close(), ignore);
    // The same holds for the copy.
    await this.#copying?.then(({ release }) => release(), ignore);
  }

  async #serve(copy: Promise<SourceCopy>, signal: AbortSignal): Promise<Served> {
    const { jobId, settings, env, broker, notify } = this.#options;
    const { root, fileServer: server } = settings;
    if (server) {
      const { uploadSource } = await import('../sync/file-server/upload.ts');
      const warn = (message: string): void => notify('warning', message);
      return uploadSource({ server, root, sourceCopy: (await copy).folder, env, signal, warn });
    }
    const { serveSource } = await import('../sync/serve.ts');
    const address = addresses.sync(jobId);
    const { close } = serveSource({ broker: await broker, address, copy, env, signal });
    const source: Source = { transport: 'broker', address };
    // Listeners that are admitted from then on get it with the job. If the copy fails, `provide` says so.
    copy.then(({ id }) => (source.copyId = id), ignore);
    return { source, close };
  }
}

/** A package's rsync patterns apply only inside it. */
function inMember(patterns: string[], member: string | undefined): string[] {
  if (member === undefined) return patterns;
  return patterns.flatMap((pattern) =>
    pattern.startsWith('/') ? `/${member}${pattern}` : [`/${member}/${pattern}`, `/${member}/**/${pattern}`],
  );
}
