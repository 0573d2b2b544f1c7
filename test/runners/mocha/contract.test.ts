import { runnerContract } from '../contract.ts';
import { javascript } from '../javascript.ts';

const mocharc = { ui: 'tdd', recursive: true, timeout: 0 };
const requiring = (source) => ({
  '.mocharc.json': { ...mocharc, require: './setup.js' },
  'setup.js': source,
});

for (const major of [10, 11, 12]) {
  runnerContract({
    ...javascript(),
    label: `Mocha ${major}`,
    framework: `mocha-${major}`,
    brief: major < 12,
    files: { '.mocharc.json': mocharc },
    config: { runner: 'mocha' },
    native: [process.execPath, 'node_modules/.bin/mocha'],
    hangsOnOpenHandle: true,
    sharesProcess: true,
    bisects: major === 12,
    setupFile: requiring,
    workerPid: 'process.pid',
    around: (up, down) =>
      requiring(
        `exports.mochaGlobalSetup = () => { ${up} };\nexports.mochaGlobalTeardown = () => { ${down} };`,
      ),
    globalSetup: (marks) =>
      requiring(`
        const note = (what) =>
          require('node:fs').appendFileSync('${marks}/events', what + ' ' + process.env.GORGON_LISTENER + '\\n');
        exports.mochaGlobalSetup = () => { process.env.FROM_SETUP = 'yes'; note('up'); };
        exports.mochaGlobalTeardown = () => note('down');`),
  });
}
