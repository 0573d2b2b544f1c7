// Where a job's listeners get its source.
import { ignore } from '../base/async/async.ts';
import type { Broker } from '../broker/broker.ts';
import type { ProjectSettings } from '../config/settings.ts';
import type { RunEvent } from '../protocol/events.ts';
import type { FileServer } from '../protocol/file-server.ts';
import type { Source } from '../protocol/job.ts';
import { addresses } from '../protocol/names.ts';

interface Offering {
  settings: ProjectSettings;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  broker: Promise<Broker>;
  emit: (event: RunEvent) => void;
}

export interface Offer {
  /** Through the broker, it is known before the snapshot is taken, and listeners that come early wait. */
  source: Promise<Source>;
  /** No file may run before this has succeeded. `folder` is the snapshot's. */
  ready: Promise<{ folder?: string; warnings: string[] }>;
  /** Call it after the signal has aborted or the job has ended. Never throws. */
  withdraw: () => Promise<void>;
}

export function inPlace(): Offer {
  return {
    source: Promise.resolve({ transport: 'in-place' }),
    ready: Promise.resolve({ warnings: [] }),
    withdraw: async () => undefined,
  };
}

export function offerSnapshot(jobId: string, { settings, env, signal, broker, emit }: Offering): Offer {
  const { root, stateFolder, sync, install, fileServer } = settings;
  const snapshot = import('../sync/source-copy.ts').then(({ copySource }) =>
    copySource({ root, stateFolder, ...sync, withDependencies: install === false, env, signal }),
  );
  const folder = snapshot.then((taken) => taken.folder);
  folder.catch(ignore);

  async function upload(server: FileServer): Promise<Served> {
    const warn = (message: string): void => emit({ type: 'notice', level: 'warning', message });
    const { uploadSource } = await import('../sync/file-server/upload.ts');
    return uploadSource({ server, root, snapshot: await folder, env, signal, warn });
  }
  async function serve(): Promise<Served> {
    const { serveSource } = await import('../sync/serve.ts');
    const address = addresses.sync(jobId);
    const { close } = await serveSource({ broker: await broker, address, folder, env, signal });
    return { source: { transport: 'broker', address }, withdraw: close };
  }
  const served = fileServer ? upload(fileServer) : serve();
  return {
    source: served.then(({ source }) => source),
    ready: snapshot,
    // The snapshot stays to the end: files that come home are compared with it.
    async withdraw() {
      await served.then(({ withdraw }) => withdraw()).catch(ignore);
      await snapshot.then(({ release }) => release(), ignore);
    },
  };
}

interface Served {
  source: Source;
  withdraw: () => Promise<unknown>;
}
