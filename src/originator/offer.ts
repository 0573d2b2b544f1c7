// Where a job's listeners get its source.
import type { Broker } from '../broker/broker.ts';
import type { ProjectSettings } from '../config/settings.ts';
import type { RunEvent } from '../protocol/events.ts';
import type { Source } from '../protocol/job.ts';
import { addresses } from '../protocol/names.ts';
import { unlessAborted } from '../waiting/waiting.ts';

interface Offering {
  settings: ProjectSettings;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  broker: Promise<Broker>;
  emit: (event: RunEvent) => void;
}

export interface Offer {
  source: Source;
  /** The snapshot's. */
  folder?: string;
  warnings: string[];
  withdraw: () => Promise<unknown>;
}

export async function inPlace(): Promise<Offer> {
  return { source: { transport: 'in-place' }, warnings: [], withdraw: async () => undefined };
}

export async function offerSnapshot(
  jobId: string,
  { settings, env, signal, broker, emit }: Offering,
): Promise<Offer> {
  const [{ takeSnapshot }, { serveSnapshot }] = await Promise.all([
    import('../sync/snapshot.ts'),
    import('../sync/serve.ts'),
  ]);
  const { root, stateFolder, sync, install, fileServer } = settings;
  const snapshot = await takeSnapshot({
    root,
    stateFolder,
    ...sync,
    withDependencies: install === false,
    env,
    signal,
  });
  if (fileServer) {
    const warn = (message: string): void => emit({ type: 'notice', level: 'warning', message });
    const upload = { server: fileServer, root, snapshot: snapshot.folder, env, signal, warn };
    const uploaded = await import('../sync/file-server/upload.ts')
      .then(({ uploadSnapshot }) => uploadSnapshot(upload))
      .catch((error: unknown) => snapshot.release().then(() => Promise.reject(error)));
    // The snapshot stays: files that come home are compared with it.
    const withdraw = (): Promise<unknown> => uploaded.withdraw().finally(snapshot.release);
    return { ...uploaded, folder: snapshot.folder, warnings: snapshot.warnings, withdraw };
  }
  try {
    const address = addresses.sync(jobId);
    const folder = Promise.resolve(snapshot.folder);
    const server = await serveSnapshot({
      broker: await unlessAborted(broker, signal),
      address,
      folder,
      env,
      signal,
    });
    const withdraw = (): Promise<unknown> => server.close().finally(() => snapshot.release());
    return {
      source: { transport: 'broker', address },
      folder: snapshot.folder,
      warnings: snapshot.warnings,
      withdraw,
    };
  } catch (error) {
    await snapshot.release();
    throw error;
  }
}
