import { join } from 'node:path';
import { serveWorker } from '../worker-kit/serve.ts';
import { runThroughCli } from './cli.ts';
import { enterJest } from './installation.ts';
import { usualSnapshotFiles } from './results.ts';

await serveWorker(async ({ init, send }) => {
  const jest = enterJest(init.suite.args);
  const output = join(init.scratch, `jest-${process.pid}.json`);
  return {
    async run({ file }) {
      const report = runThroughCli(jest, init.suite.args, file, output);
      await send({ type: 'wrote', paths: usualSnapshotFiles(file) });
      return report;
    },
  };
});
