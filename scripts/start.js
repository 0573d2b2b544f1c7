// `npm start`: runs Gorgon on the example project, with no broker and no config.
import { join } from 'node:path';
import { installAndBuild } from './prepare.js';
import { ROOT } from './root.js';
import { run } from './run.js';

installAndBuild();
console.log('Running `gorgon start` in examples/shop\n');
process.exitCode = run(
  [process.execPath, join(ROOT, 'bin', 'gorgon.js'), 'start', ...process.argv.slice(2)],
  {
    cwd: join(ROOT, 'examples', 'shop'),
  },
);
