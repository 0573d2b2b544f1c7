// The host. It sets Jest up once on each listener, and leaves what the workers need in a file.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serveHost } from '../worker-kit/serve.ts';
import { setUpJest } from './set-up.ts';

await serveHost(async (manager) => {
  const { hostData, tearDown } = await setUpJest(manager);
  const file = join(manager.init.scratch, `jest-${process.pid}.json`);
  writeFileSync(file, JSON.stringify(hostData));
  return { data: file, tearDown, forcesExit: hostData.globalConfig.forceExit };
});
