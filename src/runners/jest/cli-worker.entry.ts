// The worker for a Jest whose internals are unknown. It starts Jest's command line for each file.
import { join } from 'node:path';
import { serveWorker } from '../worker-kit/serve.ts';
import { enterJest } from './api.ts';
import { runViaCli } from './cli-fallback.ts';
import { usualSnapshotFiles } from './results.ts';
import type { SuiteData } from './suite-data.ts';

await serveWorker(async ({ init, send }) => {
  const jest = enterJest(init.suite.args);
  const { named } = init.suite.data as SuiteData & { mode: 'cli' };
  const args = init.suite.args.filter((word) => !named.includes(word));
  const output = join(init.scratch, `jest-${process.pid}.json`);
  const updates = args.some((word) => /^(?:-u|--update-?snapshot)(?:=true)?$/i.test(word));
  return {
    async run({ file }) {
      const report = runViaCli(jest, args, file, output);
      const paths = usualSnapshotFiles(file);
      await send({ type: 'wrote', paths, unasked: updates ? [] : paths });
      return report;
    },
  };
});
