import { join } from 'node:path';
import { serveWorker } from '../worker-kit/serve.ts';
import { runThroughCli } from './cli.ts';
import { enterJest } from './installation.ts';

await serveWorker(async ({ init }) => {
  const jest = enterJest(init.suite.args);
  const output = join(init.scratch, `jest-${process.pid}.json`);
  return { run: async ({ file }) => runThroughCli(jest, init.suite.args, file, output) };
});
