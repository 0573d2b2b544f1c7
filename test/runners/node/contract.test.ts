import { runnerContract } from '../contract.ts';
import { javascript } from '../javascript.ts';
import { NODE_24, VERSIONS } from './versions.ts';

const withArgs = (...args) => ({ 'gorgon.json': { runner: 'node', args, job: { install: false } } });

for (const { major, node } of VERSIONS) {
  runnerContract({
    ...javascript({ header: `const { test } = require('node:test');` }),
    label: `node:test ${major}`,
    node,
    brief: major !== 24,
    files: { 'package.json': {} },
    config: { runner: 'node' },
    native: [NODE_24, '--test'],
    hangsOnOpenHandle: true,
    setupFile: (source) => ({ 'setup.js': source, ...withArgs('--require', './setup.js') }),
    workerPid: 'process.ppid',
    aroundArgs: ['--test-global-setup', 'global.mjs'],
    around: (up, down) => ({
      ...withArgs('--test-global-setup', 'global.mjs'),
      'global.mjs': `export function globalSetup() { ${up} }\nexport function globalTeardown() { ${down} }`,
    }),
    globalSetup: (marks) => ({
      ...withArgs('--test-global-setup', 'global.mjs'),
      'global.mjs': `import fs from 'node:fs';
        const mark = (word) => fs.appendFileSync(${JSON.stringify(`${marks}/events`)}, word + ' ' + process.env.GORGON_LISTENER + '\\n');
        export function globalSetup() { mark('up'); process.env.FROM_SETUP = 'yes'; }
        export function globalTeardown() { mark('down'); }`,
    }),
  });
}
