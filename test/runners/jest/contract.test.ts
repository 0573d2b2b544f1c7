import { runnerContract } from '../contract.ts';
import { javascript } from '../javascript.ts';

const config = (more) => ({ 'package.json': { jest: { transform: {}, testTimeout: 60_000, ...more } } });
const noting = (marks, what) =>
  `require('node:fs').appendFileSync('${marks}/events', '${what} ' + process.env.GORGON_LISTENER + '\\n');`;

for (const major of [29, 30]) {
  runnerContract({
    ...javascript(),
    label: `Jest ${major}`,
    framework: `jest-${major}`,
    brief: major < 30,
    files: config(),
    config: { runner: 'jest' },
    native: [process.execPath, 'node_modules/.bin/jest'],
    hangsOnOpenHandle: true,
    setupFile: (source) => ({ ...config({ setupFilesAfterEnv: ['./setup.js'] }), 'setup.js': source }),
    workerPid: 'process.pid',
    around: (up, down) => ({
      ...config({ globalSetup: './up.js', globalTeardown: './down.js' }),
      'up.js': `module.exports = () => { ${up} };`,
      'down.js': `module.exports = () => { ${down} };`,
    }),
    globalSetup: (marks) => ({
      ...config({ globalSetup: './up.js', globalTeardown: './down.js' }),
      'up.js': `module.exports = () => { process.env.FROM_SETUP = 'yes'; ${noting(marks, 'up')} };`,
      'down.js': `module.exports = () => { ${noting(marks, 'down')} };`,
    }),
  });
}
